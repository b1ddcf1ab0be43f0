/** A DKEK share as sc-hsm-tool stores it: "Salted__", 8 bytes of salt, and the share under AES-256-CBC. */
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { TokensmithError } from '../../errors.js';
import { type Input, type InputSource, readInput } from '../files.js';
import { md5Chain } from './md5-chain.js';

export const SHARE_BYTES = 32;
const MAGIC = Buffer.from('Salted__');
const FILE_BYTES = 64;
const ITERATIONS = 10_000_000;

/** OpenSSL's EVP_BytesToKey. It takes seconds, on purpose. */
function keyAndIv(password: Buffer, salt: Buffer): [Buffer, Buffer] {
  let material = Buffer.alloc(0);
  while (material.length < 48) {
    const block = md5Chain(Buffer.concat([material.subarray(-16), password, salt]), ITERATIONS);
    material = Buffer.concat([material, block]);
  }
  return [material.subarray(0, 32), material.subarray(32)];
}

export function sealShare(share: Buffer, password: Buffer): Buffer {
  const salt = randomBytes(8);
  const cipher = createCipheriv('aes-256-cbc', ...keyAndIv(password, salt));
  return Buffer.concat([MAGIC, salt, cipher.update(share), cipher.final()]);
}

export function readShareFile(file: InputSource): Input {
  const input = readInput(file);
  if (input.bytes.length === FILE_BYTES && input.bytes.subarray(0, MAGIC.length).equals(MAGIC)) return input;
  throw new TokensmithError('WRONG_FILE_KIND', `${input.source} is not a DKEK share`, {
    hint: `A share has ${FILE_BYTES} bytes. \`tokensmith token dkek create\` and sc-hsm-tool make them.`,
  });
}

/** `undefined` for a wrong password, which shows in the whole block of padding. */
export function openShare({ bytes }: Input, password: Buffer): Buffer | undefined {
  const decipher = createDecipheriv('aes-256-cbc', ...keyAndIv(password, bytes.subarray(8, 16)));
  const plain = decipher.setAutoPadding(false).update(bytes.subarray(16));
  return plain.subarray(SHARE_BYTES).equals(Buffer.alloc(16, 16)) ? plain.subarray(0, SHARE_BYTES) : undefined;
}
