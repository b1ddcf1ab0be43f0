import { constants, type KeyObject, sign, verify, type VerifyKeyObjectInput } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import { readOid, readSmallInteger } from './asn1-values.js';
import * as der from './der.js';
import { formatKeyType, type HashName } from './key-type.js';
import { fromKeyObject, type PublicKey, toKeyObject } from './public-key.js';
import { membersOf, readWhole, type Tlv } from './tlv.js';

/** SHA-1 and SHA-224 are here to check what others signed. We sign with a `HashName` only. */
export const HASHES = {
  sha1: { oid: '1.3.14.3.2.26', bytes: 20, rsa: '1.2.840.113549.1.1.5', ecdsa: '1.2.840.10045.4.1' },
  sha224: { oid: '2.16.840.1.101.3.4.2.4', bytes: 28, rsa: '1.2.840.113549.1.1.14', ecdsa: '1.2.840.10045.4.3.1' },
  sha256: { oid: '2.16.840.1.101.3.4.2.1', bytes: 32, rsa: '1.2.840.113549.1.1.11', ecdsa: '1.2.840.10045.4.3.2' },
  sha384: { oid: '2.16.840.1.101.3.4.2.2', bytes: 48, rsa: '1.2.840.113549.1.1.12', ecdsa: '1.2.840.10045.4.3.3' },
  sha512: { oid: '2.16.840.1.101.3.4.2.3', bytes: 64, rsa: '1.2.840.113549.1.1.13', ecdsa: '1.2.840.10045.4.3.4' },
} as const;
export type AnyHash = keyof typeof HASHES;

export const SIGNING_HASHES = ['sha256', 'sha384', 'sha512'] as const satisfies readonly HashName[];
export const RSA_PADDINGS = ['pkcs1', 'pss'] as const;
export type RsaPadding = (typeof RSA_PADDINGS)[number];

const PSS_OID = '1.2.840.113549.1.1.10';
export const MGF1_OID = '1.2.840.113549.1.1.8';
const ED25519_OID = '1.3.101.112';

export type SignatureAlgorithm =
  | { scheme: 'rsa-pkcs1' | 'ecdsa'; hash: AnyHash }
  | { scheme: 'rsa-pss'; hash: AnyHash; saltLength: number }
  | { scheme: 'ed25519' };

export interface SigningOptions {
  /** Default: SHA-256 for RSA, and the curve's own strength for ECDSA. Ed25519 has its hash built in. */
  hash?: HashName | undefined;
  /** RSA only. Default: `pkcs1`. */
  padding?: RsaPadding | undefined;
}

/** Whatever holds a private key: a token, or a key file. */
export interface Signer {
  readonly publicKey: PublicKey;
  readonly algorithm: SignatureAlgorithm;
  /** Hashes and signs. ECDSA signatures come back in DER, as X.509 wants them. */
  sign(message: Buffer): Promise<Buffer>;
}

export function chooseAlgorithm(key: PublicKey, { hash, padding }: SigningOptions = {}): SignatureAlgorithm {
  if (hash !== undefined && !SIGNING_HASHES.includes(hash)) {
    throw new TokensmithError('UNSUPPORTED_ALGORITHM', `Signing with ${hash} is refused`, {
      hint: 'Use sha256, sha384 or sha512.',
    });
  }
  if (key.algorithm === 'rsa') {
    hash ??= 'sha256';
    return padding === 'pss'
      ? { scheme: 'rsa-pss', hash, saltLength: HASHES[hash].bytes }
      : { scheme: 'rsa-pkcs1', hash };
  }
  if (padding === 'pss') {
    throw new TokensmithError(
      'UNSUPPORTED_ALGORITHM',
      `PSS padding needs an RSA key, and this one is ${formatKeyType(key)}`,
      {
        hint: 'Leave the padding out.',
      },
    );
  }
  return key.algorithm === 'ec' ? { scheme: 'ecdsa', hash: hash ?? key.curve.hash } : { scheme: 'ed25519' };
}

export function formatAlgorithm(algorithm: SignatureAlgorithm): string {
  return algorithm.scheme === 'ed25519' ? algorithm.scheme : `${algorithm.scheme}-${algorithm.hash}`;
}

export function hashIdentifier(hash: AnyHash): Buffer {
  return der.sequence(der.oid(HASHES[hash].oid), der.NULL);
}

/** The AlgorithmIdentifier, in DER. */
export function encodeAlgorithm(algorithm: SignatureAlgorithm): Buffer {
  switch (algorithm.scheme) {
    case 'ed25519':
      return der.sequence(der.oid(ED25519_OID));
    case 'ecdsa':
      return der.sequence(der.oid(HASHES[algorithm.hash].ecdsa));
    case 'rsa-pkcs1':
      return der.sequence(der.oid(HASHES[algorithm.hash].rsa), der.NULL);
    case 'rsa-pss': {
      const hash = hashIdentifier(algorithm.hash);
      const mask = der.sequence(der.oid(MGF1_OID), hash);
      const salt = der.integer(algorithm.saltLength);
      return der.sequence(
        der.oid(PSS_OID),
        der.sequence(der.explicit(0, hash), der.explicit(1, mask), der.explicit(2, salt)),
      );
    }
  }
}

function hashWith(column: 'oid' | 'rsa' | 'ecdsa', oid: string): AnyHash | undefined {
  return (Object.keys(HASHES) as AnyHash[]).find((hash) => HASHES[hash][column] === oid);
}

function unknownAlgorithm(name: string): TokensmithError {
  return new TokensmithError('UNSUPPORTED_ALGORITHM', `The signature algorithm ${name} is not supported`, {
    hint: 'Sign with RSA, ECDSA or Ed25519, and SHA-256 or stronger.',
  });
}

export function parseHashIdentifier(identifier: Tlv | undefined): AnyHash {
  const oid = readOid(membersOf(identifier, 'the hash')[0], 'the hash');
  const hash = hashWith('oid', oid);
  if (!hash) throw unknownAlgorithm(`with hash ${oid}`);
  return hash;
}

export function parseAlgorithm(identifier: Buffer): SignatureAlgorithm {
  const [name, parameters] = membersOf(readWhole(identifier), 'the signature algorithm');
  const oid = readOid(name, 'the signature algorithm');
  if (oid === ED25519_OID) return { scheme: 'ed25519' };
  if (oid === PSS_OID) return parsePssParameters(membersOf(parameters, 'the PSS parameters'));
  const ecdsaHash = hashWith('ecdsa', oid);
  if (ecdsaHash) return { scheme: 'ecdsa', hash: ecdsaHash };
  const rsaHash = hashWith('rsa', oid);
  if (rsaHash) return { scheme: 'rsa-pkcs1', hash: rsaHash };
  throw unknownAlgorithm(oid);
}

/** RFC 4055 3.1; absent fields mean SHA-1 and a salt of 20. */
function parsePssParameters(fields: Tlv[]): SignatureAlgorithm {
  const [hashField, maskField, saltField] = [0xa0, 0xa1, 0xa2].map(
    (tag) => fields.find((field) => field.tag === tag)?.children()[0],
  );
  const hash = hashField ? parseHashIdentifier(hashField) : 'sha1';
  const maskHash = maskField ? parseHashIdentifier(membersOf(maskField, 'the PSS mask')[1]) : 'sha1';
  if (maskHash !== hash) throw unknownAlgorithm('RSA-PSS with two different hashes');
  return { scheme: 'rsa-pss', hash, saltLength: saltField ? readSmallInteger(saltField, 'the PSS salt length') : 20 };
}

/** The hash and key arguments that node:crypto's sign and verify take for an algorithm. */
export function nodeArguments(
  algorithm: SignatureAlgorithm,
  key: KeyObject,
): [hash: string | null, key: VerifyKeyObjectInput] {
  if (algorithm.scheme === 'ed25519') return [null, { key }];
  if (algorithm.scheme !== 'rsa-pss') return [algorithm.hash, { key }];
  return [algorithm.hash, { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: algorithm.saltLength }];
}

const KEY_OF_SCHEME = { 'rsa-pkcs1': 'rsa', 'rsa-pss': 'rsa', ecdsa: 'ec', ed25519: 'ed25519' } as const;

/** Verifies on the thread pool. Throws only if the key itself is invalid. */
export async function verifySignature(
  key: PublicKey,
  algorithm: SignatureAlgorithm,
  message: Buffer,
  signature: Buffer,
): Promise<boolean> {
  if (KEY_OF_SCHEME[algorithm.scheme] !== key.algorithm) return false;
  const [hash, options] = nodeArguments(algorithm, toKeyObject(key));
  return new Promise<boolean>((resolve) => {
    verify(hash, message, options, signature, (error, valid) => {
      resolve(!error && valid);
    });
  }).catch(() => false);
}

/** A signer for a private key in memory. */
export function softwareSigner(privateKey: KeyObject, options?: SigningOptions): Signer {
  const publicKey = fromKeyObject(privateKey);
  const algorithm = chooseAlgorithm(publicKey, options);
  const [hash, key] = nodeArguments(algorithm, privateKey);
  return { publicKey, algorithm, sign: (message) => Promise.resolve(sign(hash, message, key)) };
}

/** RFC 8017 9.2: what PKCS#1 v1.5 pads and signs. */
export function digestInfo(hash: AnyHash, digest: Buffer): Buffer {
  return der.sequence(hashIdentifier(hash), der.octetString(digest));
}

/** From `r || s`, as tokens give it, to DER. */
export function ecdsaToDer(raw: Buffer): Buffer {
  return der.sequence(der.integer(raw.subarray(0, raw.length / 2)), der.integer(raw.subarray(raw.length / 2)));
}
