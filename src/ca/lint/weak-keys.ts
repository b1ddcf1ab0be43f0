import { isTokensmithError } from '../../errors.js';
import { integerOfBytes } from '../../formats/asn1-values.js';
import { MIN_RSA_BITS } from '../../formats/key-type.js';
import { type PublicKey, toKeyObject } from '../../formats/public-key.js';
import { finding, type Findings } from './findings.js';

const MAX_RSA_BITS = 16384;
/** As many rounds as the CA/Browser Forum's Baseline Requirements 6.1.1.3 ask for. */
const FERMAT_ROUNDS = 100;

function primesBelow(limit: number): number[] {
  const primes: number[] = [];
  for (let candidate = 2; candidate < limit; candidate++)
    if (primes.every((prime) => candidate % prime)) primes.push(candidate);
  return primes;
}

/** NIST SP 800-89 5.3.3: a modulus has no factor below 752. */
const SMALL_PRIMES = primesBelow(752).map(BigInt);

export function* weakKeyFindings(key: PublicKey): Findings {
  if (key.algorithm === 'rsa') yield* rsaFindings(key.bits, integerOfBytes(key.modulus), integerOfBytes(key.exponent));
  else if (key.algorithm === 'ed25519') yield* edwardsFindings(key.keyBytes);
  else if (!loads(key)) yield finding('ec-point', `The public key is not a point on ${key.curve.name}.`);
}

function loads(key: PublicKey): boolean {
  try {
    toKeyObject(key);
    return true;
  } catch (error) {
    if (isTokensmithError(error)) return false;
    throw error;
  }
}

function* rsaFindings(bits: number, modulus: bigint, exponent: bigint): Findings {
  if (bits < MIN_RSA_BITS || bits > MAX_RSA_BITS) {
    yield finding('rsa-size', `The RSA key has ${bits} bits; it needs ${MIN_RSA_BITS} to ${MAX_RSA_BITS}.`);
    return;
  }
  // FIPS 186-5 5.4.
  if (exponent % 2n === 0n || exponent < 65537n || exponent >= 1n << 256n) {
    yield finding('rsa-exponent', 'The RSA exponent must be odd, at least 65537 and below 2^256.');
  }
  if (SMALL_PRIMES.some((prime) => modulus % prime === 0n))
    yield finding('rsa-small-factor', 'The RSA modulus has a small factor.');
  else if (hasRocaFingerprint(modulus))
    yield finding('rsa-roca', 'The RSA key has the ROCA weakness (CVE-2017-15361), and can be factored.');
  if (hasClosePrimes(modulus))
    yield finding('rsa-close-primes', 'The primes of the RSA key are so close that it can be factored.');
}

/** The flawed generator made primes that are powers of 65537 modulo each of the primes up to 167 (Nemec et al., 2017). */
function hasRocaFingerprint(modulus: bigint): boolean {
  return SMALL_PRIMES.filter((prime) => prime <= 167n).every((bigPrime) => {
    const [prime, residue] = [Number(bigPrime), Number(modulus % bigPrime)];
    let power = 1;
    do {
      if (power === residue) return true;
      power = (power * 65537) % prime;
    } while (power !== 1);
    return false;
  });
}

function squareRoot(value: bigint): bigint {
  if (value < 2n) return value;
  let root = 1n << BigInt(value.toString(16).length * 2);
  for (let next; (next = (root + value / root) >> 1n) < root;) root = next;
  return root;
}

/** Nearly every non-square shows itself modulo one of these, which saves taking its root. */
const SQUARE_SIEVES = [64, 63, 65, 11, 17, 19].map((modulus) => ({
  modulus: BigInt(modulus),
  squares: new Set(Array.from({ length: modulus }, (_, root) => BigInt((root * root) % modulus))),
}));

/** Fermat's method: n = a² - b² for an a just above the root of n. */
function hasClosePrimes(modulus: bigint): boolean {
  let a = squareRoot(modulus - 1n) + 1n;
  for (let round = 0, rest = a * a - modulus; round < FERMAT_ROUNDS; round++, rest += 2n * a++ + 1n) {
    const candidate = rest;
    if (SQUARE_SIEVES.every((sieve) => sieve.squares.has(candidate % sieve.modulus)) && squareRoot(rest) ** 2n === rest)
      return true;
  }
  return false;
}

const FIELD = 2n ** 255n - 19n;

function power(base: bigint, exponent: bigint): bigint {
  let result = 1n;
  for (; exponent > 0n; exponent >>= 1n, base = (base * base) % FIELD)
    if (exponent & 1n) result = (result * base) % FIELD;
  return result;
}

/** OpenSSL loads any 32 bytes as an Ed25519 key, and anyone can sign for a point of small order. */
function* edwardsFindings(point: Buffer): Findings {
  const y = integerOfBytes(Buffer.from(point).reverse()) & ((1n << 255n) - 1n);
  const y2 = (y * y) % FIELD;
  // RFC 8032 5.1: x² = (y² - 1) / (d y² + 1) with d = -121665/121666, here with the fraction cleared.
  const [top, bottom] = [(121666n * (y2 + FIELD - 1n)) % FIELD, (121666n + 121665n * (FIELD - y2)) % FIELD];
  // Orders 1 and 2 have x = 0, order 4 has y = 0, and order 8 has x² = -y².
  const hasSmallOrder = top === 0n || y2 === 0n || (top + y2 * bottom) % FIELD === 0n;
  if (y >= FIELD || hasSmallOrder || power((top * bottom) % FIELD, (FIELD - 1n) / 2n) !== 1n) {
    yield finding('ec-point', 'The public key is not a usable point on Ed25519.');
  }
}
