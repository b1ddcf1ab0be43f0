/**
 * MD5 (RFC 1321) applied to its own result, as sc-hsm-tool stretches a password. Thirty million calls of node:crypto
 * take a minute, nearly all of it outside the hash, so the one-block case is spelt out here.
 */
import { createHash } from 'node:crypto';

const SINES = Int32Array.from({ length: 64 }, (_, step) => Math.abs(Math.sin(step + 1)) * 2 ** 32);
const WORDS = Int32Array.from(SINES, (_, step) => ([step, 5 * step + 1, 3 * step + 5, 7 * step][step >> 4] ?? 0) & 15);
const TURNS = Int32Array.from(
  SINES,
  (_, step) => [7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21][((step >> 4) << 2) | (step & 3)] ?? 0,
);
const [A, B, C, D] = [0x67452301, 0xefcdab89 | 0, 0x98badcfe | 0, 0x10325476];

/** Replaces the first four words of a padded block with its hash. */
function rehash(block: Int32Array): void {
  let [a, b, c, d] = [A, B, C, D];
  for (let step = 0; step < 64; step++) {
    let mixed: number;
    if (step < 32) mixed = step < 16 ? d ^ (b & (c ^ d)) : c ^ (d & (b ^ c));
    else mixed = step < 48 ? b ^ c ^ d : c ^ (b | ~d);
    const sum = (a + (SINES[step] ?? 0) + (block[WORDS[step] ?? 0] ?? 0) + mixed) | 0;
    const turn = TURNS[step] ?? 0;
    a = d;
    d = c;
    c = b;
    b = (b + ((sum << turn) | (sum >>> (32 - turn)))) | 0;
  }
  block[0] = a + A;
  block[1] = b + B;
  block[2] = c + C;
  block[3] = d + D;
}

export function md5Chain(message: Buffer, count: number): Buffer {
  const digest = createHash('md5').update(message).digest();
  const block = new Int32Array(16);
  for (let word = 0; word < 4; word++) block[word] = digest.readInt32LE(4 * word);
  // The padding of a 16-byte message: a one bit, and the length in bits.
  block[4] = 0x80;
  block[14] = 128;
  for (let done = 1; done < count; done++) rehash(block);
  for (const [word, value] of block.subarray(0, 4).entries()) digest.writeInt32LE(value, 4 * word);
  return digest;
}
