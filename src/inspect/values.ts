/** Ways to read a value. Each takes bytes of any length, and answers `undefined` rather than show only a part. */
import { isUtf8 } from 'node:buffer';
import { integerOfBytes } from '../formats/asn1-values.js';
import { hex } from './tree.js';

export type ValueReader = (bytes: Buffer) => string | undefined;

/** For a value that has no meaning beyond its bytes. */
export const opaque: ValueReader = () => undefined;

export const text: ValueReader = (bytes) => bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1').trimEnd() || undefined;

/** For a value that may or may not be text. */
export const textIfPlain: ValueReader = (bytes) =>
  /^[ -~]{4,}$/.test(bytes.toString('latin1')) ? bytes.toString('latin1') : undefined;

export const number: ValueReader = (bytes) =>
  bytes.length > 0 && bytes.length <= 8 ? String(integerOfBytes(bytes)) : undefined;

/** Two decimal digits to a byte, padded with F. */
export const digits: ValueReader = (bytes) => /^(\d+)F*$/.exec(hex(bytes))?.[1];

/** YYMMDD or YYYYMMDD, in digits or in text. */
export const date: ValueReader = (bytes) => {
  const match = /^(\d\d)?(\d\d)(\d\d)(\d\d)$/.exec(bytes.length === 8 ? bytes.toString('latin1') : hex(bytes));
  if (!match) return undefined;
  const [, century, year = '', month = '', day = ''] = match;
  return `${century ?? (year < '50' ? '20' : '19')}${year}-${month}-${day}`;
};

/** Looks the whole value up. */
export function oneOf(names: Readonly<Record<number, string>>): ValueReader {
  return (bytes) => (bytes.length > 0 && bytes.length <= 4 ? names[bytes.readUIntBE(0, bytes.length)] : undefined);
}

/** Names the bits that are set; `names[0]` is the top bit of the first byte, and an empty name is skipped. */
export function flags(names: readonly string[]): ValueReader {
  return (bytes) =>
    names.filter((name, bit) => name && (bytes[bit >> 3] ?? 0) & (0x80 >> (bit & 7))).join(', ') || 'none';
}
