/**
 * A PUK on a token that has no room for one: the SO PIN, encrypted to an X25519 key that scrypt derives from the PUK.
 * The public half is stored, so a new SO PIN can be sealed without the PUK at hand.
 */
import {
  createCipheriv,
  createDecipheriv,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  hkdfSync,
  type KeyObject,
  randomBytes,
  scrypt,
} from 'node:crypto';
import type { Seal, SealBox } from '../record/model.js';

/** These belong to the record's version. They are not stored, so a record cannot ask for an endless computation. */
const SCRYPT = { N: 2 ** 15, r: 8, p: 1, maxmem: 64 * 1024 * 1024 };
const PKCS8_X25519_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');
const TAG_BYTES = 16;
/** A length byte and the longest PIN that SoftHSM2 takes. Padding to it hides the SO PIN's length. */
const PADDED_BYTES = 256;

function stretch(secret: string, ...salt: Buffer[]): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    scrypt(secret, Buffer.concat(salt), 32, SCRYPT, (error, key) => {
      if (error) reject(error);
      else resolve(key);
    });
  });
}

function privateKeyOf(seed: Buffer): KeyObject {
  return createPrivateKey({ key: Buffer.concat([PKCS8_X25519_PREFIX, seed]), format: 'der', type: 'pkcs8' });
}

function publicBytesOf(key: KeyObject): Buffer {
  return createPublicKey(key).export({ format: 'der', type: 'spki' });
}

/** Each box has a sender key of its own, so key and nonce are used once. */
function boxKey(privateKey: KeyObject, peer: Buffer, senderKey: Buffer, recipient: Buffer): [Buffer, Buffer] {
  const shared = diffieHellman({ privateKey, publicKey: createPublicKey({ key: peer, format: 'der', type: 'spki' }) });
  const material = Buffer.from(hkdfSync('sha256', shared, Buffer.concat([senderKey, recipient]), 'tokensmith PUK', 44));
  return [material.subarray(0, 32), material.subarray(32)];
}

function voucherFor({ salt, publicKey }: Seal, soPin: string): Promise<Buffer> {
  return stretch(soPin, Buffer.from('voucher'), salt, publicKey);
}

async function boxFor(seal: Seal, soPin: string): Promise<SealBox> {
  const sender = privateKeyOf(randomBytes(32));
  const senderKey = publicBytesOf(sender);
  const padded = Buffer.alloc(PADDED_BYTES);
  padded[0] = padded.write(soPin, 1);
  const cipher = createCipheriv('aes-256-gcm', ...boxKey(sender, seal.publicKey, senderKey, seal.publicKey));
  const ciphertext = Buffer.concat([cipher.update(padded), cipher.final(), cipher.getAuthTag()]);
  return { senderKey, ciphertext, voucher: await voucherFor(seal, soPin) };
}

export async function createSeal(puk: string, soPin: string): Promise<Seal> {
  const salt = randomBytes(16);
  const seal = { salt, publicKey: publicBytesOf(privateKeyOf(await stretch(puk, salt))), boxes: [] };
  return { ...seal, boxes: [await boxFor(seal, soPin)] };
}

/**
 * Adds a new SO PIN, as the last box. The record can be written without a PIN, so this gives `undefined` unless one
 * of the present SO PINs vouches for the seal: else anyone could plant a key and be sent the next SO PIN.
 */
export async function extendSeal(seal: Seal, present: readonly string[], soPin: string): Promise<Seal | undefined> {
  const [box, vouchers] = await Promise.all([
    boxFor(seal, soPin),
    Promise.all(present.map((known) => voucherFor(seal, known))),
  ]);
  const kept = vouchers.flatMap((voucher) => seal.boxes.find((old) => old.voucher.equals(voucher)) ?? []);
  if (kept.length === 0) return undefined;
  return { ...seal, boxes: [...kept.filter((old) => !old.voucher.equals(box.voucher)), box] };
}

/** The SO PINs in a seal, newest first; `undefined` if the PUK is wrong. A damaged box gives nothing. */
export async function openSeal({ salt, publicKey, boxes }: Seal, puk: string): Promise<string[] | undefined> {
  const key = privateKeyOf(await stretch(puk, salt));
  if (!publicBytesOf(key).equals(publicKey)) return undefined;
  return boxes.toReversed().flatMap(({ senderKey, ciphertext }) => {
    try {
      const decipher = createDecipheriv('aes-256-gcm', ...boxKey(key, senderKey, senderKey, publicKey), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAuthTag(ciphertext.subarray(-TAG_BYTES));
      const padded = Buffer.concat([decipher.update(ciphertext.subarray(0, -TAG_BYTES)), decipher.final()]);
      return [padded.toString('utf8', 1, 1 + padded.readUInt8())];
    } catch {
      return [];
    }
  });
}
