import { createECDH, type KeyObject } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import { integerOfBytes, readUnsigned } from './asn1-values.js';
import { ecPublicKey, type PublicKey, samePublicKey } from './public-key.js';
import { expectTag, malformed, membersOf, readWhole, Tag, type Tlv } from './tlv.js';

/** The secret numbers of a key, as big-endian bytes. `value` is the EC scalar or the Ed25519 seed. */
export type PrivateNumbers = { value: Buffer } | Record<'d' | 'p' | 'q' | 'dp' | 'dq' | 'qInverse', Buffer>;

/** Also checks that they belong to the public key: OpenSSL loads a damaged key without a word. */
export function privateNumbers(key: KeyObject, publicKey: PublicKey): PrivateNumbers {
  const pkcs8 = membersOf(readWhole(key.export({ format: 'der', type: 'pkcs8' })), 'the private key');
  const inner = readWhole(expectTag(pkcs8[2], Tag.octetString, 'the private key').value);
  if (publicKey.algorithm === 'ed25519') return { value: inner.value };
  if (publicKey.algorithm === 'rsa') return rsaNumbers(inner.children(), publicKey);
  const { value } = expectTag(inner.children()[1], Tag.octetString, 'the private key');
  const pair = createECDH(publicKey.curve.name);
  try {
    pair.setPrivateKey(value);
  } catch {
    throw inconsistent();
  }
  if (!samePublicKey(ecPublicKey(publicKey.curve, pair.getPublicKey()), publicKey)) throw inconsistent();
  return { value };
}

function inconsistent(): TokensmithError {
  return malformed('the numbers of the private key do not fit together');
}

function rsaNumbers(fields: Tlv[], { modulus, exponent }: PublicKey & { algorithm: 'rsa' }): PrivateNumbers {
  if (fields.length > 9) {
    throw new TokensmithError('UNSUPPORTED_ALGORITHM', 'RSA keys with more than two primes are not supported', {
      hint: 'PKCS#11 has no place for a third prime. Generate a new key.',
    });
  }
  const field = (index: number): Buffer => readUnsigned(fields[index], 'a number of the RSA key');
  const number = (index: number): bigint => integerOfBytes(field(index));
  const [d, p, q] = [number(3), number(4), number(5)];
  const fitsPrime = (prime: bigint, reduced: bigint): boolean =>
    prime > 2n && d % (prime - 1n) === reduced && (reduced * integerOfBytes(exponent)) % (prime - 1n) === 1n;
  const fits = p * q === integerOfBytes(modulus) && fitsPrime(p, number(6)) && fitsPrime(q, number(7));
  if (!fits || (number(8) * q) % p !== 1n) throw inconsistent();
  return { d: field(3), p: field(4), q: field(5), dp: field(6), dq: field(7), qInverse: field(8) };
}
