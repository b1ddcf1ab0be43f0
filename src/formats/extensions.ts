import { readBoolean, readNamedBits, readOid, readSmallInteger } from './asn1-values.js';
import * as der from './der.js';
import { decodeGeneralNames, type GeneralName } from './general-name.js';
import { expectTag, membersOf, readWhole, Tag, type Tlv } from './tlv.js';

export const EXTENSION_OIDS = {
  subjectKeyIdentifier: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  issuerAltName: '2.5.29.18',
  basicConstraints: '2.5.29.19',
  cRLNumber: '2.5.29.20',
  reasonCode: '2.5.29.21',
  invalidityDate: '2.5.29.24',
  nameConstraints: '2.5.29.30',
  cRLDistributionPoints: '2.5.29.31',
  certificatePolicies: '2.5.29.32',
  authorityKeyIdentifier: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
  authorityInfoAccess: '1.3.6.1.5.5.7.1.1',
  ocspNoCheck: '1.3.6.1.5.5.7.48.1.5',
} as const;

/** In bit order. */
export const KEY_USAGES = [
  'digitalSignature',
  'nonRepudiation',
  'keyEncipherment',
  'dataEncipherment',
  'keyAgreement',
  'keyCertSign',
  'cRLSign',
  'encipherOnly',
  'decipherOnly',
] as const;
export type X509KeyUsage = (typeof KEY_USAGES)[number];

export interface Extension {
  oid: string;
  critical: boolean;
  /** The DER inside the OCTET STRING. */
  value: Buffer;
}

interface HasExtensions {
  extensions: readonly Extension[];
}

export function encodeExtension({ oid, critical, value }: Extension): Buffer {
  return der.sequence(der.oid(oid), critical ? der.boolean(true) : undefined, der.octetString(value));
}

export function decodeExtensions(list: Tlv | undefined): Extension[] {
  return membersOf(list, 'the extensions').map((extension) => {
    const fields = membersOf(extension, 'an extension');
    return {
      oid: readOid(fields[0], 'an extension type'),
      critical: fields.length > 2 && readBoolean(fields[1], 'the critical flag'),
      value: expectTag(fields.at(-1), Tag.octetString, 'an extension value').value,
    };
  });
}

export function findExtension({ extensions }: HasExtensions, name: keyof typeof EXTENSION_OIDS): Extension | undefined {
  return extensions.find(({ oid }) => oid === EXTENSION_OIDS[name]);
}

export function basicConstraintsOf(holder: HasExtensions): { ca: boolean; pathLength: number | undefined } {
  const extension = findExtension(holder, 'basicConstraints');
  const fields = extension ? membersOf(readWhole(extension.value), 'basicConstraints') : [];
  const length = fields.find(({ tag }) => tag === Tag.integer);
  return {
    ca: fields[0]?.tag === Tag.boolean && readBoolean(fields[0], 'the CA flag'),
    pathLength: length && readSmallInteger(length, 'the path length'),
  };
}

/** `undefined` without the extension, which allows every use. */
export function keyUsageOf(holder: HasExtensions): X509KeyUsage[] | undefined {
  const extension = findExtension(holder, 'keyUsage');
  return extension && readNamedBits(readWhole(extension.value), KEY_USAGES, 'keyUsage');
}

export function alternativeNamesOf(holder: HasExtensions): GeneralName[] {
  const extension = findExtension(holder, 'subjectAltName');
  return extension ? decodeGeneralNames(extension.value) : [];
}

export function subjectKeyIdentifierOf(holder: HasExtensions): Buffer | undefined {
  const extension = findExtension(holder, 'subjectKeyIdentifier');
  return extension && expectTag(readWhole(extension.value), Tag.octetString, 'subjectKeyIdentifier').value;
}

export function authorityKeyIdentifierOf(holder: HasExtensions): Buffer | undefined {
  const extension = findExtension(holder, 'authorityKeyIdentifier');
  return (
    extension && membersOf(readWhole(extension.value), 'authorityKeyIdentifier').find(({ tag }) => tag === 0x80)?.value
  );
}
