/** Distinguished names in DER, and as we show them. `name-syntax.ts` reads them as people type them. */
import { readOid, readText } from './asn1-values.js';
import * as der from './der.js';
import { findAttributeType } from './name-attributes.js';
import { printable } from './text.js';
import { expectTag, malformed, membersOf, readWhole, Tag } from './tlv.js';

export interface NameAttribute {
  oid: string;
  /** The string type. */
  tag: number;
  /** The value's content bytes, which are never re-encoded. */
  value: Buffer;
  /** `undefined` when the value is not valid text. */
  text: string | undefined;
}

/** Relative names in encoded order, widest first. Nearly all have a single attribute. */
export type Name = NameAttribute[][];

export function decodeName(bytes: Buffer): Name {
  return membersOf(readWhole(bytes), 'the name').map((set) => {
    const attributes = expectTag(set, Tag.set, 'a part of the name').children();
    if (attributes.length === 0) throw malformed('a part of the name is empty');
    return attributes.map((attribute) => {
      const [type, element] = membersOf(attribute, 'an attribute of the name');
      if (!element) throw malformed('an attribute of the name has no value');
      return {
        oid: readOid(type, 'an attribute type'),
        tag: element.tag,
        value: element.value,
        text: readText(element),
      };
    });
  });
}

/** Always DER, also for a name that was read from an unsorted SET. */
export function encodeName(name: Name): Buffer {
  const encodeAttribute = ({ oid, tag, value }: NameAttribute): Buffer =>
    der.sequence(der.oid(oid), der.tlv(tag, value));
  return der.sequenceOf(name.map((attributes) => der.setOf(attributes.map(encodeAttribute))));
}

/** RFC 4514: narrowest first, with commas. Safe for a terminal. */
export function formatName(name: Name | Buffer): string {
  const parts = (Buffer.isBuffer(name) ? decodeName(name) : name).map((attributes) =>
    attributes.map(formatAttribute).join('+'),
  );
  return parts.reverse().join(',');
}

function formatAttribute({ oid, tag, value, text }: NameAttribute): string {
  const type = findAttributeType(oid)?.name ?? oid;
  if (text === undefined) return `${type}=#${der.tlv(tag, value).toString('hex')}`;
  return `${type}=${escapeNameValue(text)}`;
}

/** RFC 4514 2.4. */
export function escapeNameValue(text: string): string {
  if (/^[\w.@-](?:[\w.@ -]*[\w.@-])?$/.test(text)) return text;
  const escaped = text.replace(/[,+"\\<>;]|^[ #]| $/g, '\\$&');
  const asHexPairs = (character: string): string =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '\\$&');
  return escaped.replace(/[^ -~]/gu, (character) =>
    printable(character) === character ? character : asHexPairs(character),
  );
}

/** The text of every attribute of one type, such as `CN`. */
export function attributeValues(name: Name, type: string): string[] {
  const oid = findAttributeType(type)?.oid ?? type;
  return name
    .flat()
    .flatMap((attribute) => (attribute.oid === oid && attribute.text !== undefined ? [attribute.text] : []));
}

/** RFC 5280 7.1: case, string type and runs of spaces do not tell names apart. */
export function comparableValue({ text, value }: NameAttribute): string {
  return text === undefined
    ? `#${value.toString('hex')}`
    : `"${text.normalize('NFKC').toLowerCase().trim().replace(/\s+/g, ' ')}`;
}

/** Whether `name` lies in the subtree that `prefix` starts. */
export function nameStartsWith(name: Name, prefix: Name): boolean {
  const comparable = (attributes: NameAttribute[] = []): string =>
    JSON.stringify(attributes.map((attribute) => `${attribute.oid}=${comparableValue(attribute)}`).sort());
  return prefix.every((attributes, index) => comparable(attributes) === comparable(name[index]));
}

export function sameName(a: Name, b: Name): boolean {
  return a.length === b.length && nameStartsWith(a, b);
}
