import { createHash, createPublicKey, type JsonWebKeyInput, type KeyObject, type PublicKeyInput } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import { readBitString, readOid, readUnsigned, withoutLeadingZeros } from './asn1-values.js';
import * as der from './der.js';
import { coordinateBytes, type Curve, CURVES } from './key-type.js';
import { expectTag, malformed, membersOf, readWhole, Tag, type Tlv } from './tlv.js';

export const KEY_OIDS = {
  rsa: '1.2.840.113549.1.1.1',
  rsaPss: '1.2.840.113549.1.1.10',
  ec: '1.2.840.10045.2.1',
  ed25519: '1.3.101.112',
} as const;

export type PublicKey = {
  /** The SubjectPublicKeyInfo, in DER. */
  spki: Buffer;
  /** The content of its BIT STRING: the point, or the RSAPublicKey. */
  keyBytes: Buffer;
} & (
  | { algorithm: 'rsa'; bits: number; modulus: Buffer; exponent: Buffer }
  | { algorithm: 'ec'; curve: Curve }
  | { algorithm: 'ed25519' }
);

export function rsaPublicKey(modulus: Buffer, exponent: Buffer): PublicKey {
  const key = der.sequence(der.integer(modulus), der.integer(exponent));
  return parsePublicKey(der.sequence(der.sequence(der.oid(KEY_OIDS.rsa), der.NULL), der.bitString(key)));
}

export function ecPublicKey(curve: Curve, point: Buffer): PublicKey {
  return parsePublicKey(der.sequence(der.sequence(der.oid(KEY_OIDS.ec), der.oid(curve.oid)), der.bitString(point)));
}

export function ed25519PublicKey(point: Buffer): PublicKey {
  return parsePublicKey(der.sequence(der.sequence(der.oid(KEY_OIDS.ed25519)), der.bitString(point)));
}

/** The curve that ECParameters name or spell out. Explicit parameters are recognised by their group order. */
export function curveOfParameters(parameters: Tlv | undefined): Curve {
  let curve: Curve | undefined;
  let name = 'given by explicit parameters';
  if (parameters?.tag === Tag.sequence) {
    const order = readUnsigned(parameters.children()[4], 'the curve order');
    curve = CURVES.find(
      (known) => order.length === coordinateBytes(known) && order.toString('hex').startsWith(known.orderPrefix),
    );
  } else {
    name = readOid(parameters, 'the curve');
    curve = CURVES.find((known) => known.oid === name);
  }
  if (curve) return curve;
  throw new TokensmithError('UNSUPPORTED_ALGORITHM', `The elliptic curve ${name} is not supported`, {
    hint: `Use one of ${CURVES.map((known) => known.name).join(', ')}.`,
  });
}

/** Reads a SubjectPublicKeyInfo, or a bare PKCS#1 RSAPublicKey. */
export function parsePublicKey(spki: Buffer): PublicKey {
  const [identifier, key] = membersOf(readWhole(spki), 'the public key');
  if (identifier?.tag === Tag.integer) {
    return rsaPublicKey(readUnsigned(identifier, 'the modulus'), readUnsigned(key, 'the exponent'));
  }
  const [algorithm, parameters] = membersOf(identifier, 'the key algorithm');
  const oid = readOid(algorithm, 'the key algorithm');
  const keyBytes = readBitString(key, 'the public key');
  switch (oid) {
    case KEY_OIDS.rsa:
    case KEY_OIDS.rsaPss: {
      const [n, e] = expectTag(readWhole(keyBytes), Tag.sequence, 'the RSA key').children();
      const modulus = readUnsigned(n, 'the modulus');
      return {
        algorithm: 'rsa',
        spki,
        keyBytes,
        modulus,
        exponent: readUnsigned(e, 'the exponent'),
        bits: bitLength(modulus),
      };
    }
    case KEY_OIDS.ec: {
      const curve = curveOfParameters(parameters);
      const coordinates = keyBytes[0] === 4 ? 2 : 1;
      if (keyBytes.length !== 1 + coordinates * coordinateBytes(curve))
        throw malformed(`the point has the wrong length for ${curve.name}`);
      // RFC 5480 2.1.1 allows only named curves in what we emit.
      return parameters?.tag === Tag.oid ? { algorithm: 'ec', spki, keyBytes, curve } : ecPublicKey(curve, keyBytes);
    }
    case KEY_OIDS.ed25519:
      if (keyBytes.length !== 32) throw malformed('the Ed25519 key is not 32 bytes long');
      return { algorithm: 'ed25519', spki, keyBytes };
    default:
      throw new TokensmithError('UNSUPPORTED_ALGORITHM', `The key algorithm ${oid} is not supported`, {
        hint: 'Use an RSA, EC or Ed25519 key.',
      });
  }
}

function bitLength(bytes: Buffer): number {
  const digits = withoutLeadingZeros(bytes);
  return Math.max(0, (digits.length - 1) * 8 + 32 - Math.clz32(digits[0] ?? 0));
}

/** Compares the keys themselves, whichever way each is written. */
export function samePublicKey(a: PublicKey, b: PublicKey): boolean {
  if (a.algorithm === 'rsa' && b.algorithm === 'rsa')
    return a.modulus.equals(b.modulus) && a.exponent.equals(b.exponent);
  if (a.algorithm === 'ec' && b.algorithm === 'ec')
    return a.curve.oid === b.curve.oid && a.keyBytes[1] === b.keyBytes[1] && compressed(a).equals(compressed(b));
  return a.algorithm === b.algorithm && a.keyBytes.equals(b.keyBytes);
}

function compressed({ keyBytes, curve }: PublicKey & { algorithm: 'ec' }): Buffer {
  if (keyBytes[0] !== 4) return keyBytes;
  return Buffer.concat([Buffer.of(2 + ((keyBytes.at(-1) ?? 0) & 1)), keyBytes.subarray(1, 1 + coordinateBytes(curve))]);
}

const loadedKeys = new WeakMap<PublicKey, KeyObject>();

/** OpenSSL 3 takes twice as long over the DER of a P-256 key as over its coordinates. For larger curves it is the reverse. */
function quickestForm(key: PublicKey): PublicKeyInput | JsonWebKeyInput {
  if (key.algorithm !== 'ec' || key.curve.name !== 'prime256v1' || key.keyBytes[0] !== 4)
    return { key: key.spki, format: 'der', type: 'spki' };
  const [x, y] = [key.keyBytes.toString('base64url', 1, 33), key.keyBytes.toString('base64url', 33)];
  return { key: { kty: 'EC', crv: 'P-256', x, y }, format: 'jwk' };
}

/** Loading is slow and validates the key, so it is done once for each. */
export function toKeyObject(key: PublicKey): KeyObject {
  try {
    const loaded = loadedKeys.get(key) ?? createPublicKey(quickestForm(key));
    loadedKeys.set(key, loaded);
    return loaded;
  } catch (cause) {
    const problem = key.algorithm === 'ec' ? `its point is not on the curve ${key.curve.name}` : 'it cannot be loaded';
    throw new TokensmithError('INVALID_INPUT', `The public key is invalid: ${problem}`, {
      hint: 'Generate a new key.',
      cause,
    });
  }
}

/** The public key of a node:crypto key, private or public. */
export function fromKeyObject(key: KeyObject): PublicKey {
  return parsePublicKey((key.type === 'public' ? key : createPublicKey(key)).export({ format: 'der', type: 'spki' }));
}

/** RFC 5280 4.2.1.2, method 1. */
export function keyIdentifier(key: PublicKey): Buffer {
  return createHash('sha1').update(key.keyBytes).digest();
}

/**
 * The object ID that OpenSC derives. `mozilla` is the SHA-1 of the modulus or of the point's x; `rfc2459`
 * that of the encoded key. OpenSC derives none for Ed25519 in the first style: there we hash the point.
 */
export function intrinsicId(key: PublicKey, style: 'mozilla' | 'rfc2459' = 'mozilla'): Buffer {
  let material = key.keyBytes;
  if (style === 'rfc2459') material = key.algorithm === 'rsa' ? material : der.octetString(material);
  else if (key.algorithm === 'rsa') material = key.modulus;
  else if (key.algorithm === 'ec') material = material.subarray(1, 1 + coordinateBytes(key.curve));
  return createHash('sha1').update(material).digest();
}
