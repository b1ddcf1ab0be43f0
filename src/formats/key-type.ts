import { TokensmithError } from '../errors.js';
import { quoted } from './text.js';

export type HashName = 'sha256' | 'sha384' | 'sha512';

export interface Curve {
  /** OpenSSL's name. */
  name: string;
  aliases: readonly string[];
  oid: string;
  bits: number;
  /** The hash of matching strength. */
  hash: HashName;
  /** The start of the group order in hex, which tells the curve from its explicit parameters. */
  orderPrefix: string;
}

export const CURVES: readonly Curve[] = [
  {
    name: 'prime256v1',
    aliases: ['P-256', 'secp256r1', 'nistp256'],
    oid: '1.2.840.10045.3.1.7',
    bits: 256,
    hash: 'sha256',
    orderPrefix: 'ffffffff00000000ffffffffffffffffbce6faad',
  },
  {
    name: 'secp384r1',
    aliases: ['P-384', 'prime384v1', 'nistp384'],
    oid: '1.3.132.0.34',
    bits: 384,
    hash: 'sha384',
    orderPrefix: `${'ff'.repeat(24)}c7634d81`,
  },
  {
    name: 'secp521r1',
    aliases: ['P-521', 'nistp521'],
    oid: '1.3.132.0.35',
    bits: 521,
    hash: 'sha512',
    orderPrefix: `01${'ff'.repeat(32)}fa51868783`,
  },
  {
    name: 'secp256k1',
    aliases: [],
    oid: '1.3.132.0.10',
    bits: 256,
    hash: 'sha256',
    orderPrefix: `${'ff'.repeat(15)}febaaedce6`,
  },
  {
    name: 'brainpoolP256r1',
    aliases: [],
    oid: '1.3.36.3.3.2.8.1.1.7',
    bits: 256,
    hash: 'sha256',
    orderPrefix: 'a9fb57dba1eea9bc3e660a909d838d718c397aa3',
  },
  {
    name: 'brainpoolP384r1',
    aliases: [],
    oid: '1.3.36.3.3.2.8.1.1.11',
    bits: 384,
    hash: 'sha384',
    orderPrefix: '8cb91e82a3386d280f5d6f7e50e641df152f7109ed5456b31f166e6c',
  },
  {
    name: 'brainpoolP512r1',
    aliases: [],
    oid: '1.3.36.3.3.2.8.1.1.13',
    bits: 512,
    hash: 'sha512',
    orderPrefix: 'aadd9db8dbe9c48b3fd4e6ae33c9fc07cb308db3b3c9d20ed6639cca70330870',
  },
];

export type KeyPairType =
  { algorithm: 'rsa'; bits: number } | { algorithm: 'ec'; curve: Curve } | { algorithm: 'ed25519' };
export interface SecretKeyType {
  algorithm: 'aes' | 'des3';
  bits: number;
}
export type KeyType = KeyPairType | SecretKeyType;

export const MIN_RSA_BITS = 2048;
const MAX_RSA_BITS = 8192;

export function isSecretKeyType(type: KeyType): type is SecretKeyType {
  return type.algorithm === 'aes' || type.algorithm === 'des3';
}

export function coordinateBytes(curve: Curve): number {
  return Math.ceil(curve.bits / 8);
}

function findCurve(name: string): Curve | undefined {
  const plain = (text: string): string => text.toLowerCase().replace('-', '');
  return CURVES.find((curve) => [curve.name, ...curve.aliases].some((alias) => plain(alias) === plain(name)));
}

function unsupported(text: string, problem: string, hint: string): TokensmithError {
  return new TokensmithError('UNSUPPORTED_ALGORITHM', `Key type ${quoted(text)} ${problem}`, { hint });
}

/** Reads `rsa:2048`, `rsa/2048`, `ec:P-256`, `ed25519`, `aes:256`, `des3`. Secret key sizes may be in bytes, as in OpenSC. */
export function parseKeyType(text: string): KeyType {
  const [, name = '', size = ''] = /^(rsa|ecdsa|ec|aes|des3|3des)(?:[:/-]?(.*))$/i.exec(text.trim()) ?? [];
  const bits = /^\d{1,5}$/.test(size) ? Number(size) : NaN;
  if (/^(?:ec[:/-]|eddsa[:/-])?(?:ed|edwards)25519$/i.test(text.trim())) return { algorithm: 'ed25519' };
  switch (name.toLowerCase()) {
    case 'rsa':
      if (bits < MIN_RSA_BITS)
        throw unsupported(text, `is too weak: RSA under ${MIN_RSA_BITS} bits is refused`, 'Use rsa:2048 or larger.');
      if (bits <= MAX_RSA_BITS && bits % 8 === 0) return { algorithm: 'rsa', bits };
      throw unsupported(text, 'needs a valid size', 'Use rsa:2048, rsa:3072 or rsa:4096.');
    case 'aes':
      if ([16, 24, 32, 128, 192, 256].includes(bits)) return { algorithm: 'aes', bits: bits < 128 ? bits * 8 : bits };
      throw unsupported(text, 'needs a valid size', 'Use aes:128, aes:192 or aes:256.');
    case 'des3':
    case '3des':
      if (size === '' || [24, 168, 192].includes(bits)) return { algorithm: 'des3', bits: 192 };
      throw unsupported(text, 'has a size that 3DES does not have', 'Use des3.');
    default: {
      const curve = findCurve(name ? size : text.trim());
      if (curve) return { algorithm: 'ec', curve };
      const curves = CURVES.map((known) => `ec:${known.name}`).join(', ');
      throw unsupported(text, 'is not known', `Use rsa:2048, rsa:3072, rsa:4096, ed25519, ${curves} or aes:256.`);
    }
  }
}

export function parseKeyPairType(text: string): KeyPairType {
  const type = parseKeyType(text);
  if (isSecretKeyType(type))
    throw unsupported(text, 'is a secret key, and a key pair is needed', 'Use an RSA, EC or Ed25519 type.');
  return type;
}

export function formatKeyType(type: KeyType): string {
  if (type.algorithm === 'ec') return `ec:${type.curve.name}`;
  return type.algorithm === 'ed25519' || type.algorithm === 'des3' ? type.algorithm : `${type.algorithm}:${type.bits}`;
}
