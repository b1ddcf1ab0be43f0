/** Raw private-key operations for virtual cards, which get a hash or a padded block and nothing else. */
import { createECDH, ECDH, generateKeyPairSync } from 'node:crypto';
import * as der from '../../src/formats/der.js';

export const numberOf = (bytes) => BigInt(`0x0${bytes.toString('hex')}`);
export const bytesOf = (number, length) => Buffer.from(number.toString(16).padStart(2 * length, '0'), 'hex');

export function power(base, exponent, modulus) {
  let result = 1n;
  for (const bit of exponent.toString(2)) result = (result * result * (bit === '1' ? base : 1n)) % modulus;
  return result;
}

export function newRsaKey(modulusLength) {
  const jwk = generateKeyPairSync('rsa', { modulusLength }).privateKey.export({ format: 'jwk' });
  const [modulus, exponent, d] = [jwk.n, jwk.e, jwk.d].map((field) => Buffer.from(field, 'base64url'));
  return { modulus, exponent, d };
}

export function rawRsa({ modulus, d }, block) {
  return bytesOf(power(numberOf(block), numberOf(d), numberOf(modulus)), modulus.length);
}

export function newEcKey(curve) {
  const pair = createECDH(curve);
  return { curve, point: pair.generateKeys(), d: pair.getPrivateKey() };
}

/** The signature in DER. */
export function signHash({ curve, order, d }, hash) {
  const [n, nonce] = [numberOf(order), newEcKey(curve)];
  const r = numberOf(nonce.point.subarray(1, 1 + (nonce.point.length >> 1))) % n;
  const z = numberOf(hash) >> BigInt(Math.max(0, 8 * hash.length - n.toString(2).length));
  const s = (power(numberOf(nonce.d), n - 2n, n) * (z + r * numberOf(d))) % n;
  return der.sequence(der.integer(r), der.integer(s));
}

export function sharedPoint({ curve, d }, peer) {
  const own = createECDH(curve);
  own.setPrivateKey(d);
  return ECDH.convertKey(Buffer.concat([Buffer.of(2), own.computeSecret(peer)]), curve, null, null, 'uncompressed');
}
