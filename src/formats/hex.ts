import { TokensmithError } from '../errors.js';

/** Reads hex as tools print it: either case, `0x` in front, colons or spaces between bytes. */
export function parseHex(text: string, what: string): Buffer {
  const groups = text
    .trim()
    .replace(/^0x/i, '')
    .split(/[\s:]+/);
  const digits = groups.join('');
  if (!/^[0-9a-f]+$/i.test(digits)) {
    throw new TokensmithError('INVALID_INPUT', `${what} "${text}" is not hexadecimal`, {
      hint: 'Write two digits from 0-9 and a-f for each byte, such as 01 or a3:7f.',
    });
  }
  if (groups.some((group) => group.length % 2)) {
    // Tools disagree on which end to pad, so a guess could name another object.
    throw new TokensmithError('INVALID_INPUT', `${what} "${text}" has an odd number of hex digits`, {
      hint:
        groups.length === 1
          ? `Write two digits for each byte: 0${digits} or ${digits}0.`
          : 'Write two digits for each byte.',
    });
  }
  return Buffer.from(digits, 'hex');
}

/** `A3:7F:…`, as OpenSSL prints fingerprints. */
export function colonHex(bytes: Buffer): string {
  return bytes
    .toString('hex')
    .toUpperCase()
    .replace(/(..)(?=.)/g, '$1:');
}
