import { isUtf8 } from 'node:buffer';
import { TokensmithError } from '../errors.js';

export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Goes by the byte-order mark, or else by the zero bytes that UTF-16 puts beside ASCII. */
export function detectEncoding(start: Buffer): TextEncoding {
  const [a, b, c, d] = start;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return 'utf-16be';
  return 'utf-8';
}

/**
 * Text from UTF-8 or UTF-16, without byte-order marks and with `\n` line ends.
 * A legacy code page cannot be told from another, so it is refused and never guessed.
 */
export function decodeText(bytes: Buffer, source: string): string {
  const encoding = detectEncoding(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw notUnicode(source, encoding === 'utf-8' ? firstInvalidLine(bytes) : undefined);
  }
  if (text.includes('\0')) throw notUnicode(source);
  return text
    .replace(/^\uFEFF+/, '')
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)));
}

function firstInvalidLine(bytes: Buffer): number {
  const lines = bytes.toString('latin1').split('\n');
  return lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1'))) + 1;
}

function notUnicode(source: string, line?: number): TokensmithError {
  return new TokensmithError('INVALID_INPUT', `${source}${line ? `:${line}` : ''}: this is not UTF-8 or UTF-16 text`, {
    hint: 'If it is text in another encoding, such as Windows-1252, save it as UTF-8.',
  });
}

/** Escapes what could move a terminal's cursor or reorder its text. Names from outside go through it. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`;
  });
}

/** A name in double quotes, for messages. */
export function quoted(text: string): string {
  return `"${printable(text)}"`;
}

/** `1 key`, `2 keys`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The known word that `word` is most likely a typo of, if any is close. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) >= bestDistance) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** A hint for an unknown word: the nearest known one, or else all of them. */
export function suggestion(word: string, known: readonly string[]): string {
  const match = nearest(word, known);
  return match === undefined ? `Choose from: ${known.join(', ')}.` : `Did you mean ${quoted(match)}?`;
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const replace = (previous[column - 1] ?? 0) + (a[row - 1] === b[column - 1] ? 0 : 1);
      current.push(Math.min(replace, (previous[column] ?? 0) + 1, (current[column - 1] ?? 0) + 1));
    }
    previous = current;
  }
  return previous[b.length] ?? 0;
}
