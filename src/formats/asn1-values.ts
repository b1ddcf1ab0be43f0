/** Reads the values of ASN.1's primitive types. `what` names the element in errors. */
import { isUtf8 } from 'node:buffer';
import { expectTag, malformed, Tag, type Tlv } from './tlv.js';

const MAX_OID_BYTES = 128;
/** The same few are in every certificate. */
const decodedOids = new Map<string, string>();
const MAX_REMEMBERED_OIDS = 1000;

export function readOid(element: Tlv | undefined, what: string, tag: number = Tag.oid): string {
  const { value } = expectTag(element, tag, what);
  if (value.length > MAX_OID_BYTES || (value.at(-1) ?? 0x80) & 0x80) throw malformed(`${what} is not a valid OID`);
  const key = value.toString('latin1');
  const dotted = decodedOids.get(key) ?? decodeOid(value, what);
  if (decodedOids.size < MAX_REMEMBERED_OIDS) decodedOids.set(key, dotted);
  return dotted;
}

function decodeOid(value: Buffer, what: string): string {
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const byte of value) {
    if (arc === 0n && byte === 0x80) throw malformed(`${what} is an OID with padding in it`);
    arc = (arc << 7n) | BigInt(byte & 0x7f);
    if (byte & 0x80) continue;
    if (arcs.length > 0) arcs.push(arc);
    else arcs.push(...(arc < 80n ? [arc / 40n, arc % 40n] : [2n, arc - 80n]));
    arc = 0n;
  }
  return arcs.join('.');
}

export function integerOfBytes(bytes: Buffer): bigint {
  return bytes.length === 0 ? 0n : BigInt(`0x${bytes.toString('hex')}`);
}

export function withoutLeadingZeros(bytes: Buffer): Buffer {
  let start = 0;
  while (bytes[start] === 0 && start < bytes.length - 1) start++;
  return bytes.subarray(start);
}

/** The big-endian bytes of a non-negative INTEGER, without its sign byte. */
export function readUnsigned(element: Tlv | undefined, what: string, tag: number = Tag.integer): Buffer {
  const { value } = expectTag(element, tag, what);
  if ((value[0] ?? 0x80) & 0x80) throw malformed(`${what} is negative or empty`);
  return withoutLeadingZeros(value);
}

export function readSmallInteger(element: Tlv | undefined, what: string, tag: number = Tag.integer): number {
  const bytes = readUnsigned(element, what, tag);
  if (bytes.length > 6) throw malformed(`${what} is too large`);
  return bytes.readUIntBE(0, bytes.length);
}

export function readBoolean(element: Tlv | undefined, what: string): boolean {
  const { value } = expectTag(element, Tag.boolean, what);
  if (value.length !== 1) throw malformed(`${what} is not one byte long`);
  return value[0] !== 0;
}

/** The bytes of a BIT STRING that holds whole bytes, as keys and signatures do. */
export function readBitString(element: Tlv | undefined, what: string): Buffer {
  const { value } = expectTag(element, Tag.bitString, what);
  if (value[0] !== 0) throw malformed(`${what} is not a whole number of bytes`);
  return value.subarray(1);
}

/** The names whose bits are set in a BIT STRING; `names[0]` is bit 0. */
export function readNamedBits<Name>(element: Tlv | undefined, names: readonly Name[], what: string): Name[] {
  const { value } = expectTag(element, Tag.bitString, what);
  return names.filter((_, bit) => (value[1 + (bit >> 3)] ?? 0) & (0x80 >> (bit & 7)));
}

/** The text of any ASN.1 string type; `undefined` for another type, or bytes that the type cannot hold. */
export function readText({ tag, value }: Pick<Tlv, 'tag' | 'value'>): string | undefined {
  switch (tag) {
    case Tag.utf8String:
      return isUtf8(value) ? value.toString('utf8') : undefined;
    case Tag.printableString:
    case Tag.ia5String:
    case Tag.numericString:
    case Tag.visibleString:
    case Tag.teletexString:
      return value.toString('latin1');
    case Tag.bmpString:
      return value.length % 2 ? undefined : Buffer.from(value).swap16().toString('utf16le');
    case Tag.universalString:
      return readUtf32(value);
    default:
      return undefined;
  }
}

function readUtf32(bytes: Buffer): string | undefined {
  if (bytes.length % 4) return undefined;
  let text = '';
  for (let offset = 0; offset < bytes.length; offset += 4) {
    const point = bytes.readUInt32BE(offset);
    if (point > 0x10ffff) return undefined;
    text += String.fromCodePoint(point);
  }
  return text;
}

export function readTime(element: Tlv | undefined, what: string): Date {
  const isUtcTime = element?.tag === Tag.utcTime;
  let digits = expectTag(element, isUtcTime ? Tag.utcTime : Tag.generalizedTime, what).value.toString('latin1');
  if (isUtcTime) digits = (digits < '50' ? '20' : '19') + digits;
  const iso = digits.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.\d+)?Z$/, '$1-$2-$3T$4:$5:$6.000Z');
  const date = new Date(iso);
  // The comparison catches 31 February, which Date would move into March.
  if (iso === digits || Number.isNaN(date.getTime()) || date.toISOString() !== iso) {
    throw malformed(`${what} is not a valid time`);
  }
  return date;
}
