/** A private key wrapped under a DKEK, as a SmartCard-HSM takes it. */
import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { cmac } from '@noble/ciphers/aes.js';
import type { PrivateKeyFile } from '../private-key.js';
import { privateNumbers } from '../private-numbers.js';
import { algorithmOf, curveNumbers } from './key-files.js';
import { SHARE_BYTES } from './share-file.js';

export const CHECK_VALUE_BYTES = 8;
const KINDS = { rsa: 5, rsaWithPrimes: 6, ec: 12 };

export function combineShares(shares: readonly Buffer[]): Buffer {
  return Buffer.from(
    Buffer.alloc(SHARE_BYTES).map((_, at) => shares.reduce((sum, share) => sum ^ (share[at] ?? 0), 0)),
  );
}

/** Names a DKEK without giving it away. Every wrapped key starts with it. */
export function dkekCheckValue(dkek: Buffer): string {
  return createHash('sha256').update(dkek).digest().toString('hex', 0, CHECK_VALUE_BYTES);
}

function word(value: number): Buffer {
  return Buffer.of(value >> 8, value & 0xff);
}

function withLengths(fields: readonly Buffer[]): Buffer {
  return Buffer.concat(fields.flatMap((field) => [word(field.length), field]));
}

function contentOf({ key, publicKey }: PrivateKeyFile): { kind: number; bytes: number; fields: Buffer[] } {
  const numbers = privateNumbers(key, publicKey);
  if ('value' in numbers) {
    const { a, b, prime, order, generator, point } = curveNumbers(publicKey);
    return { kind: KINDS.ec, bytes: prime.length, fields: [a, b, prime, order, generator, numbers.value, point] };
  }
  const { modulus, exponent } = publicKey as typeof publicKey & { algorithm: 'rsa' };
  const { d, p, q, dp, dq, qInverse } = numbers;
  const bytes = modulus.length;
  const padded = (size: number) => (number: Buffer) =>
    Buffer.concat([Buffer.alloc(Math.max(0, size - number.length)), number]);
  // Above 2,048 bits, the form with the primes is too long for one command.
  return bytes > 256
    ? { kind: KINDS.rsa, bytes, fields: [padded(bytes)(d), modulus, exponent] }
    : {
        kind: KINDS.rsaWithPrimes,
        bytes,
        fields: [...[dp, dq, p, qInverse, q].map(padded(bytes / 2)), modulus, exponent],
      };
}

export function wrapKey(file: PrivateKeyFile, dkek: Buffer): Buffer {
  const derived = (counter: number): Buffer =>
    createHash('sha256').update(dkek).update(word(0)).update(word(counter)).digest();
  const { kind, bytes, fields } = contentOf(file);
  const plain = Buffer.concat([randomBytes(8), word(8 * bytes), withLengths(fields), Buffer.of(0x80)]);
  const cipher = createCipheriv('aes-256-cbc', derived(1), Buffer.alloc(16)).setAutoPadding(false);
  const none = Buffer.alloc(0);
  const body = Buffer.concat([
    Buffer.from(dkekCheckValue(dkek), 'hex'),
    Buffer.of(kind),
    // After the default algorithm come the allowed ones, the access conditions and the key's OID.
    withLengths([algorithmOf(file.publicKey), none, none, none]),
    cipher.update(Buffer.concat([plain, Buffer.alloc(-plain.length & 15)])),
  ]);
  return Buffer.concat([body, cmac(body, derived(2))]);
}
