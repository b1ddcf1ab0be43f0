/** The parts of RFC 8017 that node:crypto does only together with a private key, which here stays on the token. */
import { constants, createHash, publicEncrypt, timingSafeEqual } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import { type PublicKey, toKeyObject } from './public-key.js';
import { type AnyHash, HASHES } from './signature.js';

export type RsaKey = PublicKey & { algorithm: 'rsa' };

export interface Oaep {
  scheme: 'oaep';
  hash: AnyHash;
  /** The hash of MGF1. Default: the same. */
  maskHash?: AnyHash | undefined;
  label?: Buffer | undefined;
}
export type EncryptionPadding = Oaep | { scheme: 'pkcs1' };

/** The two marker bytes, eight of padding and the separator. */
const PKCS1_OVERHEAD = 11;

/** The longest message that one block can hold. */
export function blockCapacity(key: RsaKey, padding: EncryptionPadding): number {
  return key.modulus.length - (padding.scheme === 'pkcs1' ? PKCS1_OVERHEAD : 2 * HASHES[padding.hash].bytes + 2);
}

export function encryptBlock(key: RsaKey, message: Buffer, padding: EncryptionPadding): Buffer {
  const capacity = blockCapacity(key, padding);
  if (message.length > capacity) {
    throw new TokensmithError(
      'LIMIT_EXCEEDED',
      `One block of this key holds ${capacity} bytes, not ${message.length}`,
      {
        hint: 'Leave --raw out: CMS takes any size.',
      },
    );
  }
  const settings =
    padding.scheme === 'pkcs1'
      ? { padding: constants.RSA_PKCS1_PADDING }
      : { padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: padding.hash, oaepLabel: padding.label };
  return publicEncrypt({ key: toKeyObject(key), ...settings }, message);
}

export function isBlockFor(key: RsaKey, block: Buffer): boolean {
  return block.length === key.modulus.length && block.compare(key.modulus) < 0;
}

/** Tokens may drop the zero bytes that a result starts with. */
export function fillBlock(key: RsaKey, number: Buffer): Buffer {
  return Buffer.concat([Buffer.alloc(Math.max(0, key.modulus.length - number.length)), number]);
}

/** The padded block that a signature was made from. */
export function signedBlock(key: RsaKey, signature: Buffer): Buffer | undefined {
  if (!isBlockFor(key, signature)) return undefined;
  return publicEncrypt({ key: toKeyObject(key), padding: constants.RSA_NO_PADDING }, signature);
}

/** RFC 8017 9.2, steps 4 and 5. */
export function padForSigning(key: RsaKey, content: Buffer): Buffer {
  const filler = Buffer.alloc(key.modulus.length - content.length - 3, 0xff);
  return Buffer.concat([Buffer.of(0, 1), filler, Buffer.of(0), content]);
}

/** The content of a block that `padForSigning` could have made. */
export function unpadSigned(key: RsaKey, block: Buffer): Buffer | undefined {
  const content = block.subarray(block.indexOf(0, 2) + 1);
  const fits = content.length <= key.modulus.length - PKCS1_OVERHEAD;
  return fits && padForSigning(key, content).equals(block) ? content : undefined;
}

/** XORs with MGF1, RFC 8017 B.2.1. */
function unmask(masked: Buffer, seed: Buffer, hash: AnyHash): Buffer {
  const mask = Buffer.concat(
    Array.from({ length: Math.ceil(masked.length / HASHES[hash].bytes) }, (_, counter) =>
      createHash(hash)
        .update(seed)
        .update(Buffer.of(0, 0, 0, counter))
        .digest(),
    ),
  );
  return Buffer.from(masked.map((byte, index) => byte ^ mask.readUInt8(index)));
}

/** 1 for a zero byte and 0 for any other, without a branch. */
function isZero(byte: number): number {
  return (byte - 1) >>> 31;
}

/** RFC 8017 7.1.2. Every check is made before any is acted on: telling the failures apart would be Manger's oracle. */
export function unpadOaep(block: Buffer, { hash, maskHash = hash, label }: Oaep): Buffer | undefined {
  const size = HASHES[hash].bytes;
  if (block.length < 2 * size + 2) return undefined;
  const maskedData = block.subarray(1 + size);
  const data = unmask(maskedData, unmask(block.subarray(1, 1 + size), maskedData, maskHash), maskHash);
  const labelHash = createHash(hash)
    .update(label ?? '')
    .digest();

  let isValid = isZero(block.readUInt8(0)) & Number(timingSafeEqual(labelHash, data.subarray(0, size)));
  let inFiller = 1;
  let start = size;
  for (const byte of data.subarray(size)) {
    start += inFiller;
    isValid &= (inFiller ^ 1) | isZero(byte) | isZero(byte ^ 1);
    inFiller &= isZero(byte);
  }
  return isValid & (inFiller ^ 1) ? data.subarray(start) : undefined;
}
