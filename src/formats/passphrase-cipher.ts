/** Decrypts what a passphrase protects: PKCS#8, the parts of a PKCS#12, and OpenSSL's old PEM. */
import { createDecipheriv, createHash, getCipherInfo } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import { readOid, readSmallInteger } from './asn1-values.js';
import { type Passphrase, pbkdf1, pbkdf2, pkcs12Kdf, scrypt } from './passphrase-kdf.js';
import { quoted } from './text.js';
import { expectTag, malformed, membersOf, Tag, type Tlv } from './tlv.js';

interface Cipher {
  /** As node:crypto names it, but for `des` and `rc2`, which it lacks. */
  name: string;
  keyBytes: number;
}

const DES: Cipher = { name: 'des', keyBytes: 8 };
const DES3: Cipher = { name: 'des-ede3-cbc', keyBytes: 24 };

const PBES2_OID = '1.2.840.113549.1.5.13';
const PBKDF2_OID = '1.2.840.113549.1.5.12';
const SCRYPT_OID = '1.3.6.1.4.1.11591.4.11';

/** RFC 7292 appendix C. */
const PKCS12_SCHEMES: Record<string, Cipher> = {
  '1.2.840.113549.1.12.1.3': DES3,
  '1.2.840.113549.1.12.1.4': { name: 'des-ede-cbc', keyBytes: 16 },
  '1.2.840.113549.1.12.1.5': { name: 'rc2', keyBytes: 16 },
  '1.2.840.113549.1.12.1.6': { name: 'rc2', keyBytes: 5 },
};
/** RFC 8018 A.3: single DES with these hashes, which `openssl pkcs8` wrote before version 1.1. */
const PBES1_HASHES: Record<string, string> = { '1.2.840.113549.1.5.3': 'md5', '1.2.840.113549.1.5.10': 'sha1' };
const PBES2_CIPHERS: Record<string, Cipher> = {
  '1.3.14.3.2.7': DES,
  '1.2.840.113549.3.7': DES3,
  '2.16.840.1.101.3.4.1.2': { name: 'aes-128-cbc', keyBytes: 16 },
  '2.16.840.1.101.3.4.1.22': { name: 'aes-192-cbc', keyBytes: 24 },
  '2.16.840.1.101.3.4.1.42': { name: 'aes-256-cbc', keyBytes: 32 },
};
const PBKDF2_HASHES: Record<string, string> = {
  '1.2.840.113549.2.7': 'sha1',
  '1.2.840.113549.2.8': 'sha224',
  '1.2.840.113549.2.9': 'sha256',
  '1.2.840.113549.2.10': 'sha384',
  '1.2.840.113549.2.11': 'sha512',
};

export function unsupportedProtection(name: string): TokensmithError {
  return new TokensmithError('UNSUPPORTED_ALGORITHM', `it is protected with ${name}, which is not supported`, {
    hint: 'Export it again with AES or 3DES, as `openssl pkey -aes256` and `openssl pkcs12 -export` do.',
  });
}

function lookUp<T>(table: Record<string, T>, oid: string): T {
  const entry = table[oid];
  if (entry === undefined) throw unsupportedProtection(`the algorithm ${oid}`);
  return entry;
}

/** `undefined` when the padding shows that the passphrase is wrong. A wrong one can also give noise. */
export async function decryptWithPassphrase(
  algorithm: Tlv | undefined,
  data: Buffer,
  passphrase: Passphrase,
): Promise<Buffer | undefined> {
  const [name, parameters] = membersOf(algorithm, 'the encryption algorithm');
  const oid = readOid(name, 'the encryption algorithm');
  if (oid === PBES2_OID) return decryptPbes2(membersOf(parameters, 'the PBES2 parameters'), data, passphrase);
  const hash = PBES1_HASHES[oid];
  const cipher = hash ? DES : lookUp(PKCS12_SCHEMES, oid);
  const settings = saltAndIterations(membersOf(parameters, 'the encryption parameters'));
  if (hash) {
    const derived = pbkdf1(passphrase, { ...settings, hash });
    return decrypt(cipher, derived.subarray(0, 8), derived.subarray(8, 16), data);
  }
  const derive = (purpose: 'key' | 'iv', bytes: number): Buffer =>
    pkcs12Kdf(passphrase, { ...settings, hash: 'sha1' }, purpose, bytes);
  return decrypt(cipher, derive('key', cipher.keyBytes), derive('iv', 8), data);
}

function saltAndIterations([salt, iterations]: Tlv[]): { salt: Buffer; iterations: number } {
  return {
    salt: expectTag(salt, Tag.octetString, 'the salt').value,
    iterations: readSmallInteger(iterations, 'the iteration count'),
  };
}

function decryptPbes2([kdf, scheme]: Tlv[], data: Buffer, passphrase: Passphrase): Promise<Buffer | undefined> {
  const [cipherName, iv] = membersOf(scheme, 'the cipher');
  const cipher = lookUp(PBES2_CIPHERS, readOid(cipherName, 'the cipher'));
  return decrypt(cipher, derivePbes2(kdf, passphrase, cipher), expectTag(iv, Tag.octetString, 'the IV').value, data);
}

function derivePbes2(kdf: Tlv | undefined, passphrase: Passphrase, { keyBytes }: Cipher): Buffer {
  const [name, parameters] = membersOf(kdf, 'the key derivation');
  const oid = readOid(name, 'the key derivation');
  if (oid !== PBKDF2_OID && oid !== SCRYPT_OID) throw unsupportedProtection(`the key derivation ${oid}`);
  const fields = membersOf(parameters, 'the parameters of the key derivation');
  const { salt, iterations } = saltAndIterations(fields);
  if (oid === SCRYPT_OID) {
    const [r, p] = [readSmallInteger(fields[2], 'the block size'), readSmallInteger(fields[3], 'the parallelism')];
    return scrypt(passphrase, { salt, N: iterations, r, p }, keyBytes);
  }
  const prf = fields.find(({ tag }) => tag === Tag.sequence);
  const hash = prf ? lookUp(PBKDF2_HASHES, readOid(prf.children()[0], 'the hash')) : 'sha1';
  return pbkdf2(passphrase, { salt, iterations, hash }, keyBytes);
}

/** The body of a PEM block with a `DEK-Info: CIPHER,IV` header. The key comes from OpenSSL's EVP_BytesToKey. */
export function decryptOldPem(dekInfo: string, data: Buffer, passphrase: Passphrase): Promise<Buffer | undefined> {
  const [name = '', ivHex = ''] = dekInfo.toLowerCase().split(',');
  const keyBytes = /^(?:aes|aria|camellia|des)-\w+-cbc$/.test(name) ? getCipherInfo(name)?.keyLength : undefined;
  const cipher = name === 'des-cbc' ? DES : keyBytes && { name, keyBytes };
  if (!cipher) throw unsupportedProtection(quoted(name.toUpperCase()));
  const iv = Buffer.from(ivHex, 'hex');
  const hashAfter = (previous: Buffer): Buffer =>
    createHash('md5').update(previous).update(passphrase.bytes).update(iv.subarray(0, 8)).digest();
  const first = hashAfter(Buffer.alloc(0));
  return decrypt(cipher, Buffer.concat([first, hashAfter(first)]).subarray(0, cipher.keyBytes), iv, data);
}

async function decrypt({ name }: Cipher, key: Buffer, iv: Buffer, data: Buffer): Promise<Buffer | undefined> {
  const blockBytes = /^(?:des|rc2)/.test(name) ? 8 : 16;
  if (iv.length !== blockBytes) throw malformed('the IV has the wrong length');
  if (data.length === 0 || data.length % blockBytes) throw malformed('the encrypted part is truncated');
  if (name === 'rc2') return decryptRc2(key, iv, data);
  // 3DES with three equal keys is DES, which OpenSSL 3 no longer offers by name.
  const decipher =
    name === 'des' ? createDecipheriv(DES3.name, Buffer.alloc(24, key), iv) : createDecipheriv(name, key, iv);
  try {
    return Buffer.concat([decipher.update(data), decipher.final()]);
  } catch {
    return undefined;
  }
}

async function decryptRc2(key: Buffer, iv: Buffer, data: Buffer): Promise<Buffer | undefined> {
  const { rc2, util } = (await import('node-forge')).default;
  const cipher = rc2.createDecryptionCipher(key.toString('binary'), key.length * 8);
  cipher.start(iv.toString('binary'));
  cipher.update(util.createBuffer(data.toString('binary')));
  return cipher.finish() ? Buffer.from(cipher.output.getBytes(), 'binary') : undefined;
}
