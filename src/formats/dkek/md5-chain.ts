/**
 * MD5 (RFC 1321) applied to its own result, as sc-hsm-tool stretches a password. Thirty million calls of node:crypto
 * take a minute, nearly all of it outside the hash, so the one-block case is spelt out here.
 */
import { createHash } from 'node:crypto';

const SINES = Int32Array.from({ length: 64 }, (_, step) => Math.abs(Math.sin(step + 1)) * 2 ** 32);
const WORDS = Int32Array.from(SINES, (_, step) => ([step, 5 * step + 1, 3 * step + 5, 7 * step][step >> 4] ?? 0) & 15);
/** The rest of the block is the padding of a 16-byte message: a one bit, and the length in bits. */
const PADDING: Record<number, number> = { 4: 0x80, 14: 128 };
const ADDENDS = SINES.map((sine, step) => sine + (PADDING[WORDS[step] ?? 0] ?? 0));
const STEPS_WITH_MESSAGE = Int32Array.from(SINES.keys()).filter((step) => (WORDS[step] ?? 0) < 4);

/** Replaces four words with their hash. The tables are arguments, which V8 keeps in registers even in a bundle. */
function rehash(words: Int32Array, addends: Int32Array, steps: Int32Array, sines: Int32Array, order: Int32Array): void {
  for (let index = 0; index < 16; index++) {
    const at = steps[index] ?? 0;
    addends[at] = (sines[at] ?? 0) + (words[order[at] ?? 0] ?? 0);
  }
  let a = 0x67452301,
    b = -0x10325477,
    c = -0x67452302,
    d = 0x10325476,
    step = 0;
  for (; step < 16;) {
    a = (a + (addends[step++] ?? 0) + (d ^ (b & (c ^ d)))) | 0;
    a = (b + ((a << 7) | (a >>> 25))) | 0;
    d = (d + (addends[step++] ?? 0) + (c ^ (a & (b ^ c)))) | 0;
    d = (a + ((d << 12) | (d >>> 20))) | 0;
    c = (c + (addends[step++] ?? 0) + (b ^ (d & (a ^ b)))) | 0;
    c = (d + ((c << 17) | (c >>> 15))) | 0;
    b = (b + (addends[step++] ?? 0) + (a ^ (c & (d ^ a)))) | 0;
    b = (c + ((b << 22) | (b >>> 10))) | 0;
  }
  for (; step < 32;) {
    a = (a + (addends[step++] ?? 0) + (c ^ (d & (b ^ c)))) | 0;
    a = (b + ((a << 5) | (a >>> 27))) | 0;
    d = (d + (addends[step++] ?? 0) + (b ^ (c & (a ^ b)))) | 0;
    d = (a + ((d << 9) | (d >>> 23))) | 0;
    c = (c + (addends[step++] ?? 0) + (a ^ (b & (d ^ a)))) | 0;
    c = (d + ((c << 14) | (c >>> 18))) | 0;
    b = (b + (addends[step++] ?? 0) + (d ^ (a & (c ^ d)))) | 0;
    b = (c + ((b << 20) | (b >>> 12))) | 0;
  }
  for (; step < 48;) {
    a = (a + (addends[step++] ?? 0) + (b ^ c ^ d)) | 0;
    a = (b + ((a << 4) | (a >>> 28))) | 0;
    d = (d + (addends[step++] ?? 0) + (a ^ b ^ c)) | 0;
    d = (a + ((d << 11) | (d >>> 21))) | 0;
    c = (c + (addends[step++] ?? 0) + (d ^ a ^ b)) | 0;
    c = (d + ((c << 16) | (c >>> 16))) | 0;
    b = (b + (addends[step++] ?? 0) + (c ^ d ^ a)) | 0;
    b = (c + ((b << 23) | (b >>> 9))) | 0;
  }
  for (; step < 64;) {
    a = (a + (addends[step++] ?? 0) + (c ^ (b | ~d))) | 0;
    a = (b + ((a << 6) | (a >>> 26))) | 0;
    d = (d + (addends[step++] ?? 0) + (b ^ (a | ~c))) | 0;
    d = (a + ((d << 10) | (d >>> 22))) | 0;
    c = (c + (addends[step++] ?? 0) + (a ^ (d | ~b))) | 0;
    c = (d + ((c << 15) | (c >>> 17))) | 0;
    b = (b + (addends[step++] ?? 0) + (d ^ (c | ~a))) | 0;
    b = (c + ((b << 21) | (b >>> 11))) | 0;
  }
  words[0] = a + 0x67452301;
  words[1] = b - 0x10325477;
  words[2] = c - 0x67452302;
  words[3] = d + 0x10325476;
}

export function md5Chain(message: Buffer, count: number): Buffer {
  const digest = createHash('md5').update(message).digest();
  const words = Int32Array.from({ length: 4 }, (_, word) => digest.readInt32LE(4 * word));
  for (let done = 1; done < count; done++) rehash(words, ADDENDS, STEPS_WITH_MESSAGE, SINES, WORDS);
  for (const [word, value] of words.entries()) digest.writeInt32LE(value, 4 * word);
  return digest;
}
