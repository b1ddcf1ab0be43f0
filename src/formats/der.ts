/** A DER writer. Every function returns one whole element; `undefined` members are left out. */
import { TokensmithError } from '../errors.js';
import { Tag } from './tlv.js';

type Member = Uint8Array | undefined;

function byteCount(value: number): number {
  let count = 1;
  for (let limit = 256; value >= limit; limit *= 256) count++;
  return count;
}

function headerSize(tag: number, length: number): number {
  return byteCount(tag) + (length < 0x80 ? 1 : 1 + byteCount(length));
}

function writeHeader(output: Buffer, tag: number, length: number): number {
  const offset = output.writeUIntBE(tag, 0, byteCount(tag));
  if (length < 0x80) return output.writeUInt8(length, offset);
  output[offset] = 0x80 | byteCount(length);
  return output.writeUIntBE(length, offset + 1, byteCount(length));
}

/** Tag and length alone, for a value that is streamed after them. */
export function header(tag: number, length: number): Buffer {
  const output = Buffer.allocUnsafe(headerSize(tag, length));
  writeHeader(output, tag, length);
  return output;
}

/** Takes its members as an array, which can be longer than an argument list. */
export function tlvOf(tag: number, members: readonly Member[]): Buffer {
  let length = 0;
  for (const member of members) length += member?.length ?? 0;
  const output = Buffer.allocUnsafe(headerSize(tag, length) + length);
  let offset = writeHeader(output, tag, length);
  for (const member of members) {
    if (!member) continue;
    output.set(member, offset);
    offset += member.length;
  }
  return output;
}

export function tlv(tag: number, ...members: Member[]): Buffer {
  return tlvOf(tag, members);
}

export function sequence(...members: Member[]): Buffer {
  return tlvOf(Tag.sequence, members);
}

export function sequenceOf(members: readonly Member[]): Buffer {
  return tlvOf(Tag.sequence, members);
}

/** X.690 11.6: the members of a SET OF are sorted by their encodings. */
export function setOf(members: readonly Uint8Array[], tag: number = Tag.set): Buffer {
  return tlvOf(
    tag,
    members.toSorted((a, b) => Buffer.compare(a, b)),
  );
}

/** A constructed context tag, `[number]`, around its members. */
export function explicit(number: number, ...members: Member[]): Buffer {
  return tlvOf(0xa0 | number, members);
}

export const NULL: Buffer = tlv(Tag.null);

export function boolean(value: boolean): Buffer {
  return tlv(Tag.boolean, Buffer.of(value ? 0xff : 0));
}

/** The big-endian bytes of a non-negative number. */
export function bytesOfInteger(value: number | bigint): Buffer {
  if (value < 0) throw new RangeError(`${value} is negative`);
  const hex = BigInt(value).toString(16);
  return Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');
}

/** A non-negative INTEGER in its shortest form, from a number or its big-endian bytes. */
export function integer(value: number | bigint | Uint8Array, tag: number = Tag.integer): Buffer {
  const bytes = typeof value === 'object' ? value : bytesOfInteger(value);
  let start = 0;
  while (bytes[start] === 0) start++;
  const needsZero = (bytes[start] ?? 0x80) >= 0x80;
  return tlv(tag, needsZero ? Buffer.of(0) : undefined, bytes.subarray(start));
}

export function octetString(bytes: Uint8Array): Buffer {
  return tlv(Tag.octetString, bytes);
}

export function bitString(bytes: Uint8Array): Buffer {
  return tlv(Tag.bitString, Buffer.of(0), bytes);
}

/** A BIT STRING with the given bits set, and no trailing zero bits (X.690 11.2.2). */
export function namedBits(bits: readonly number[]): Buffer {
  const count = Math.max(-1, ...bits) + 1;
  const bytes = Buffer.alloc(Math.ceil(count / 8));
  for (const bit of bits) bytes.writeUInt8(bytes.readUInt8(bit >> 3) | (0x80 >> (bit & 7)), bit >> 3);
  return tlv(Tag.bitString, Buffer.of(bytes.length * 8 - count), bytes);
}

export function isOid(text: string): boolean {
  return /^(?:[01]\.[1-3]?\d|2\.(?:0|[1-9]\d*))(?:\.(?:0|[1-9]\d*))*$/.test(text);
}

/** The same few are needed for every certificate. */
const encodedOids = new Map<string, Buffer>();
const MAX_REMEMBERED_OIDS = 1000;

export function oid(dotted: string): Buffer {
  const encoded = encodedOids.get(dotted) ?? encodeOid(dotted);
  if (encodedOids.size < MAX_REMEMBERED_OIDS) encodedOids.set(dotted, encoded);
  return encoded;
}

function encodeOid(dotted: string): Buffer {
  if (!isOid(dotted)) {
    throw new TokensmithError('INVALID_INPUT', `"${dotted}" is not an object identifier`, {
      hint: 'Write numbers with dots between them, such as 1.3.6.1.4.1.32473.1.',
    });
  }
  const [first = 0n, second = 0n, ...rest] = dotted.split('.').map(BigInt);
  const bytes = [first * 40n + second, ...rest].flatMap((arc) => {
    const digits = [Number(arc & 0x7fn)];
    for (let high = arc >> 7n; high > 0n; high >>= 7n) digits.unshift(Number(high & 0x7fn) | 0x80);
    return digits;
  });
  return tlv(Tag.oid, Buffer.from(bytes));
}

/** A string whose bytes are UTF-8. For the ASCII-only types, the caller checks the characters. */
export function text(value: string, tag: number = Tag.utf8String): Buffer {
  return tlv(tag, Buffer.from(value, 'utf8'));
}

function timeDigits(date: Date): string {
  const day = (date.getUTCFullYear() * 100 + date.getUTCMonth() + 1) * 100 + date.getUTCDate();
  const clock = (date.getUTCHours() * 100 + date.getUTCMinutes()) * 100 + date.getUTCSeconds();
  return `${String(day).padStart(8, '0')}${String(clock).padStart(6, '0')}Z`;
}

export function generalizedTime(date: Date): Buffer {
  const year = date.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) {
    throw new TokensmithError('INVALID_INPUT', 'A date must lie in the years 0 to 9999');
  }
  return text(timeDigits(date), Tag.generalizedTime);
}

/** RFC 5280 4.1.2.5: UTCTime through 2049, GeneralizedTime after. */
export function time(date: Date): Buffer {
  const year = date.getUTCFullYear();
  return year >= 1950 && year < 2050 ? text(timeDigits(date).slice(2), Tag.utcTime) : generalizedTime(date);
}
