/** The words of an explorer command. None is quoted in an error, as it may be a PIN. */
import { spacedHex } from '../../card/apdu.js';
import { TokensmithError } from '../../errors.js';

export interface Word {
  text: string;
  isQuoted: boolean;
}

export function misuse(problem: string, hint?: string): TokensmithError {
  return new TokensmithError('USAGE', problem, { hint });
}

export function splitWords(line: string): Word[] {
  const words: Word[] = [];
  for (const [whole, quoted, end] of line.matchAll(/"([^"]*)("?)|\S+/g)) {
    if (whole.startsWith('#')) break;
    if (end === '') throw misuse('A quoted text has no closing quote');
    words.push({ text: quoted ?? whole, isQuoted: quoted !== undefined });
  }
  return words;
}

/** Hex with or without colons, or "text". */
export function bytesOf({ text, isQuoted }: Word): Buffer {
  if (isQuoted) return Buffer.from(text);
  if (/^(?:(?:0x)?[0-9a-f]{2}:?)+$/i.test(text)) return Buffer.from(text.replace(/0x|:/gi, ''), 'hex');
  throw misuse('The data is neither whole bytes in hex nor a text in double quotes');
}

export function numberOf(word: Word | undefined, what: string, max: number, fallback?: number): number {
  const value = word ? (/^(?:\d+|0x[0-9a-f]+)$/i.test(word.text) ? Number(word.text) : NaN) : (fallback ?? NaN);
  if (value <= max) return value;
  throw misuse(`${what} must be a number from 0 to ${max}`);
}

export function hexIdOf(word: Word | undefined, what: string, fallback?: number): number {
  const digits = word?.text.replace(/^0x|:/gi, '');
  if (digits === undefined && fallback !== undefined) return fallback;
  if (digits !== undefined && /^[0-9a-f]{1,4}$/i.test(digits)) return parseInt(digits, 16);
  throw misuse(`${what} must be up to four hex digits`);
}

/** `*` and `?`, in any case. */
export function matchesPattern(text: string, { text: pattern }: Word): boolean {
  return new RegExp(
    `^${pattern
      .replace(/[^\w*?]/g, '\\$&')
      .replace(/\*+/g, '.*')
      .replaceAll('?', '.')}$`,
    'i',
  ).test(text);
}

export function hexDump(bytes: Buffer): string[] {
  return Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) => {
    const part = bytes.subarray(row * 16, row * 16 + 16);
    const offset = (row * 16).toString(16).toUpperCase().padStart(8, '0');
    return `${offset}: ${spacedHex(part).padEnd(47)} ${part.toString('latin1').replace(/[^ -~]/g, '.')}`;
  });
}
