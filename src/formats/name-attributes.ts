import { Tag } from './tlv.js';

export interface AttributeType {
  /** OpenSSL's short name. */
  name: string;
  aliases: readonly string[];
  oid: string;
  /** The string type that we write. */
  tag: number;
  /** The upper bound in characters, from RFC 5280 appendix A. */
  maxLength: number;
  /** How wide a group it names; smaller is wider. Without it, the attribute says nothing of a name's direction. */
  rank?: number;
}

const { utf8String: utf8, printableString: printable, ia5String: ia5 } = Tag;
const NAME_BOUND = 32768;

export const ATTRIBUTE_TYPES: readonly AttributeType[] = [
  { name: 'DC', aliases: ['domainComponent'], oid: '0.9.2342.19200300.100.1.25', tag: ia5, maxLength: 63, rank: 0 },
  { name: 'C', aliases: ['countryName'], oid: '2.5.4.6', tag: printable, maxLength: 2, rank: 0 },
  { name: 'ST', aliases: ['stateOrProvinceName', 'S'], oid: '2.5.4.8', tag: utf8, maxLength: 128, rank: 1 },
  { name: 'L', aliases: ['localityName'], oid: '2.5.4.7', tag: utf8, maxLength: 128, rank: 2 },
  { name: 'O', aliases: ['organizationName'], oid: '2.5.4.10', tag: utf8, maxLength: 64, rank: 3 },
  { name: 'OU', aliases: ['organizationalUnitName'], oid: '2.5.4.11', tag: utf8, maxLength: 64, rank: 4 },
  { name: 'CN', aliases: ['commonName'], oid: '2.5.4.3', tag: utf8, maxLength: 64, rank: 5 },
  { name: 'UID', aliases: ['userId'], oid: '0.9.2342.19200300.100.1.1', tag: utf8, maxLength: 256, rank: 5 },
  { name: 'emailAddress', aliases: ['E', 'email'], oid: '1.2.840.113549.1.9.1', tag: ia5, maxLength: 255, rank: 6 },
  { name: 'serialNumber', aliases: [], oid: '2.5.4.5', tag: printable, maxLength: 64, rank: 6 },
  { name: 'SN', aliases: ['surname'], oid: '2.5.4.4', tag: utf8, maxLength: NAME_BOUND, rank: 5 },
  { name: 'GN', aliases: ['givenName'], oid: '2.5.4.42', tag: utf8, maxLength: NAME_BOUND, rank: 5 },
  { name: 'street', aliases: ['streetAddress'], oid: '2.5.4.9', tag: utf8, maxLength: 128 },
  { name: 'postalCode', aliases: [], oid: '2.5.4.17', tag: utf8, maxLength: 40 },
  { name: 'title', aliases: [], oid: '2.5.4.12', tag: utf8, maxLength: 64 },
  { name: 'description', aliases: [], oid: '2.5.4.13', tag: utf8, maxLength: 1024 },
  { name: 'businessCategory', aliases: [], oid: '2.5.4.15', tag: utf8, maxLength: 128 },
  { name: 'name', aliases: [], oid: '2.5.4.41', tag: utf8, maxLength: NAME_BOUND },
  { name: 'initials', aliases: [], oid: '2.5.4.43', tag: utf8, maxLength: NAME_BOUND },
  { name: 'generationQualifier', aliases: [], oid: '2.5.4.44', tag: utf8, maxLength: NAME_BOUND },
  { name: 'dnQualifier', aliases: [], oid: '2.5.4.46', tag: printable, maxLength: NAME_BOUND },
  { name: 'pseudonym', aliases: [], oid: '2.5.4.65', tag: utf8, maxLength: 128 },
  { name: 'organizationIdentifier', aliases: [], oid: '2.5.4.97', tag: utf8, maxLength: NAME_BOUND },
  { name: 'unstructuredName', aliases: [], oid: '1.2.840.113549.1.9.2', tag: utf8, maxLength: 255 },
];

const BY_WORD = new Map(
  ATTRIBUTE_TYPES.flatMap((type) =>
    [type.name, type.oid, ...type.aliases].map((word) => [word.toLowerCase(), type] as const),
  ),
);

/** By short name, long name or OID, in any case. */
export function findAttributeType(word: string): AttributeType | undefined {
  return BY_WORD.get(word.toLowerCase());
}

/** Whether a string type can hold the text. */
export function fitsStringType(text: string, tag: number): boolean {
  if (tag === printable) return /^[A-Za-z0-9 '()+,\-./:=?]*$/.test(text);
  return tag !== ia5 || /^\p{ASCII}*$/u.test(text);
}
