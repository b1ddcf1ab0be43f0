/** Keys from passphrases, with a limit on the work that a file can ask for. */
import { createHash, pbkdf2Sync, scryptSync } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import { malformed } from './tlv.js';

/** For each derivation, and four times this for a whole file. Firefox writes 600,000 and OpenSSL 2,048. */
const MAX_ITERATIONS = 2_000_000;
/** N·r·p: 256 MiB of memory when p is 1. */
const MAX_SCRYPT_COST = 2 ** 21;
const MAX_SALT_BYTES = 1024;

/** One spelling of a passphrase, for one attempt on one file. */
export interface Passphrase {
  bytes: Buffer;
  /** As PKCS#12 wants it: UTF-16BE with a closing zero. */
  bmp: Buffer;
  iterationsLeft: number;
}

interface Settings {
  hash: string;
  salt: Buffer;
  iterations: number;
}

function passphraseOf(text: string): Passphrase {
  const bmp = Buffer.from(`${text}\0`, 'utf16le').swap16();
  return { bytes: Buffer.from(text), bmp, iterationsLeft: 4 * MAX_ITERATIONS };
}

/** The ways in which programs turn the same typed text into bytes, likeliest first. */
export function spellingsOf(text: string): Passphrase[] {
  // Some write the empty passphrase without its closing zero.
  if (text === '') return [passphraseOf(''), { ...passphraseOf(''), bmp: Buffer.alloc(0) }];
  const spellings = [...new Set([text, text.normalize('NFC'), text.normalize('NFD')])].map(passphraseOf);
  // OpenSSL before 1.1 widened each byte of UTF-8 instead of each character.
  const widened = Buffer.from(text).toString('latin1');
  return widened === text ? spellings : [...spellings, { ...passphraseOf(text), bmp: passphraseOf(widened).bmp }];
}

function tooCostly(problem: string): TokensmithError {
  return new TokensmithError('LIMIT_EXCEEDED', `its passphrase protection asks for ${problem}`, {
    hint: 'Export it again with the default settings.',
  });
}

function spend(passphrase: Passphrase, { salt, iterations }: Omit<Settings, 'hash'>): void {
  if (iterations < 1) throw malformed('the iteration count is zero');
  if (salt.length > MAX_SALT_BYTES) throw tooCostly(`a salt of more than ${MAX_SALT_BYTES} bytes`);
  if (iterations > MAX_ITERATIONS) throw tooCostly(`${iterations} iterations, and the limit is ${MAX_ITERATIONS}`);
  passphrase.iterationsLeft -= iterations;
  if (passphrase.iterationsLeft < 0) throw tooCostly(`more than ${4 * MAX_ITERATIONS} iterations in all`);
}

function hashRepeatedly({ hash, iterations }: Settings, ...parts: Buffer[]): Buffer {
  let value: Buffer = Buffer.concat(parts);
  for (let round = 0; round < iterations; round++) value = createHash(hash).update(value).digest();
  return value;
}

/** RFC 8018 5.1. */
export function pbkdf1(passphrase: Passphrase, settings: Settings): Buffer {
  spend(passphrase, settings);
  return hashRepeatedly(settings, passphrase.bytes, settings.salt);
}

export function pbkdf2(passphrase: Passphrase, settings: Settings, bytes: number): Buffer {
  spend(passphrase, settings);
  return pbkdf2Sync(passphrase.bytes, settings.salt, settings.iterations, bytes, settings.hash);
}

export function scrypt(
  passphrase: Passphrase,
  { salt, N, r, p }: { salt: Buffer; N: number; r: number; p: number },
  bytes: number,
): Buffer {
  if (N * r * p > MAX_SCRYPT_COST)
    throw tooCostly(`a scrypt cost of ${N * r * p}, and the limit is ${MAX_SCRYPT_COST}`);
  spend(passphrase, { salt, iterations: Math.ceil((N * r * p) / 2) });
  try {
    return scryptSync(passphrase.bytes, salt, bytes, { N, r, p, maxmem: 256 * MAX_SCRYPT_COST });
  } catch {
    throw malformed('the scrypt parameters are invalid');
  }
}

/** RFC 7292 B.2, which node:crypto does not expose. */
export function pkcs12Kdf(
  passphrase: Passphrase,
  settings: Settings,
  purpose: 'key' | 'iv' | 'mac',
  bytes: number,
): Buffer {
  spend(passphrase, settings);
  const blockBytes = ['sha384', 'sha512'].includes(settings.hash) ? 128 : 64;
  const repeated = (part: Buffer): Buffer =>
    part.length === 0 ? part : Buffer.alloc(Math.ceil(part.length / blockBytes) * blockBytes, part);
  const diversifier = Buffer.alloc(blockBytes, { key: 1, iv: 2, mac: 3 }[purpose]);
  const input = Buffer.concat([repeated(settings.salt), repeated(passphrase.bmp)]);
  let output = Buffer.alloc(0);
  while (output.length < bytes) {
    const digest = hashRepeatedly(settings, diversifier, input);
    output = Buffer.concat([output, digest]);
    // Each block of the input, as a number, grows by the repeated digest plus one.
    for (let start = 0; start < input.length; start += blockBytes) {
      for (let index = blockBytes - 1, carry = 1; index >= 0; index--, carry >>= 8) {
        carry += input.readUInt8(start + index) + digest.readUInt8(index % digest.length);
        input[start + index] = carry & 0xff;
      }
    }
  }
  return output.subarray(0, bytes);
}
