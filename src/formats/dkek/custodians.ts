/** The password of a DKEK share, split among custodians with Shamir's scheme, in the numbers that sc-hsm-tool uses. */
import { generatePrimeSync, randomBytes } from 'node:crypto';
import { TokensmithError } from '../../errors.js';
import { bytesOfInteger } from '../der.js';
import { type InputSource, readInput } from '../files.js';
import { colonHex } from '../hex.js';
import { decodeText } from '../text.js';

export interface CustodianPart {
  prime: bigint;
  id: bigint;
  value: bigint;
}

const PASSWORD_BYTES = 8;
const MAX_CUSTODIANS = 255;
const PART = /Prime\s*:\s*([\da-f:]+)\s+Share ID\s*:\s*(\d{1,3})\s+Share value\s*:\s*([\da-f:]+)/gi;

function bytesOf(value: bigint): Buffer {
  return Buffer.from(value.toString(16).padStart(2 * PASSWORD_BYTES, '0'), 'hex');
}

function randomBelow(limit: bigint): bigint {
  for (;;) {
    const value = randomBytes(PASSWORD_BYTES).readBigUInt64BE();
    if (value < limit) return value;
  }
}

/** A new password, of which any `threshold` parts give all and fewer give nothing. */
export function splitPassword(threshold: number, custodians: number): { password: Buffer; parts: CustodianPart[] } {
  if (!(threshold >= 2 && threshold <= custodians && custodians <= MAX_CUSTODIANS)) {
    throw new TokensmithError('INVALID_INPUT', `${threshold} of ${custodians} custodians is no way to split a secret`, {
      hint: `Let at least 2 be needed, out of at most ${MAX_CUSTODIANS}.`,
    });
  }
  const prime = generatePrimeSync(8 * PASSWORD_BYTES, { bigint: true });
  // sc-hsm-tool drops a leading zero byte when it puts the password together again.
  const secret = 2n ** 56n + randomBelow(2n ** 63n - 2n ** 56n);
  const coefficients = [...Array.from({ length: threshold - 1 }, () => randomBelow(prime)), secret];
  const parts = Array.from({ length: custodians }, (_, index) => {
    const id = BigInt(index + 1);
    return { prime, id, value: coefficients.reduce((sum, coefficient) => (sum * id + coefficient) % prime) };
  });
  return { password: bytesOf(secret), parts };
}

/** By Fermat's little theorem. */
function inverse(value: bigint, prime: bigint): bigint {
  let [result, square] = [1n, value];
  for (let exponent = prime - 2n; exponent > 0n; exponent >>= 1n, square = (square * square) % prime) {
    if (exponent & 1n) result = (result * square) % prime;
  }
  return result;
}

/** Lagrange's formula at zero. Too few parts give a wrong password, not an error. */
export function joinPassword(parts: readonly CustodianPart[]): Buffer {
  const prime = parts[0]?.prime ?? 1n;
  const terms = parts.map(({ id, value }) =>
    parts
      .filter((other) => other.id !== id)
      .reduce((term, other) => (term * other.id * inverse(other.id - id + prime, prime)) % prime, value),
  );
  return bytesOf(terms.reduce((sum, term) => (sum + term) % prime, 0n));
}

export function formatPart({ prime, id, value }: CustodianPart): string {
  const hex = (number: bigint): string => colonHex(bytesOfInteger(number)).toLowerCase();
  return `Prime       : ${hex(prime)}\nShare ID    : ${id}\nShare value : ${hex(value)}\n`;
}

/** The parts in some files, one list for each password, in the order of their first appearance. */
export function readParts(files: readonly InputSource[]): CustodianPart[][] {
  const byPrime = new Map<bigint, Map<bigint, CustodianPart>>();
  for (const file of files) {
    const { bytes, source } = readInput(file, 64 * 1024);
    const number = (hex = ''): bigint => BigInt(`0x0${hex.replaceAll(':', '')}`);
    const parts = Array.from(decodeText(bytes, source).matchAll(PART), ([, prime, id = '', value]) => ({
      prime: number(prime),
      id: BigInt(id),
      value: number(value),
    }));
    if (parts.length === 0 || parts.some(({ prime, value }) => prime < 2n ** 56n || prime >> 64n || value >= prime)) {
      throw new TokensmithError('WRONG_FILE_KIND', `${source} holds no valid part of a custodian`, {
        hint: 'A part has three lines: "Prime", "Share ID" and "Share value", each with a colon and its number.',
      });
    }
    for (const part of parts) byPrime.set(part.prime, new Map(byPrime.get(part.prime)).set(part.id, part));
  }
  return Array.from(byPrime.values(), (parts) => [...parts.values()]);
}
