/** Files of public and secret keys. Private keys are in private-key.ts. */
import { createSecretKey, type KeyObject } from 'node:crypto';
import { statSync } from 'node:fs';
import { inContext, TokensmithError } from '../errors.js';
import { type Input, type InputSource, readInput, readUpTo } from './files.js';
import { formatKeyType, isSecretKeyType, parseKeyType, type SecretKeyType } from './key-type.js';
import { parseOpenSshPublicKeys } from './openssh-key.js';
import { readBlocks, readObject } from './pem.js';
import { parsePublicKey, type PublicKey, toKeyObject } from './public-key.js';
import { counted, detectEncoding, quoted } from './text.js';

export interface SecretKeyFile {
  source: string;
  type: SecretKeyType;
  key: KeyObject;
  /** A regular file had more bytes than the key takes. */
  hasSurplus: boolean;
}

/** Tells a public key file from a private one, for a command that takes both. */
export function holdsOnlyPublicKey(input: Input): boolean {
  const text = new TextDecoder(detectEncoding(input.bytes)).decode(input.bytes);
  if (/(?:^|\s)(?:ssh-[\w-]+|ecdsa-sha2-\w+) AAAA/.test(text)) return true;
  const kinds = readBlocks(input).map(({ kind }) => kind);
  return kinds.includes('public-key') && !kinds.includes('private-key');
}

/** A public key in PEM, DER or OpenSSH's one-line form. */
export function readPublicKeyFile(source: InputSource): PublicKey {
  const input = readInput(source);
  const validated = (key: PublicKey): PublicKey => {
    toKeyObject(key);
    return key;
  };
  try {
    const [key, ...others] = parseOpenSshPublicKeys(new TextDecoder(detectEncoding(input.bytes)).decode(input.bytes));
    if (key && others.length === 0) return validated(key);
    if (key) {
      throw new TokensmithError('INVALID_INPUT', `it holds ${others.length + 1} public keys, and one is expected`, {
        hint: 'Put the one that you mean into a file of its own.',
      });
    }
  } catch (error) {
    throw inContext(input.source, error);
  }
  return readObject(input, 'public-key', (der) => validated(parsePublicKey(der)));
}

/** The raw bytes of an AES or 3DES key. Only as many are read as the key takes, so /dev/urandom works. */
export function readSecretKey(source: InputSource, typeName: string): SecretKeyFile {
  const type = parseKeyType(typeName);
  if (!isSecretKeyType(type)) {
    throw new TokensmithError('UNSUPPORTED_ALGORITHM', `Key type ${quoted(typeName)} is not that of a secret key`, {
      hint: 'Use aes:128, aes:192, aes:256 or des3. A private key file says its own type.',
    });
  }
  const needed = type.bits / 8;
  const input =
    typeof source === 'string'
      ? { source: source === '-' ? 'standard input' : source, bytes: readUpTo(source, needed) }
      : readInput(source);
  const bytes = input.bytes.subarray(0, needed);
  if (bytes.length < needed) {
    const problem = `${input.source} has ${counted(bytes.length, 'byte')}, and a key of type ${formatKeyType(type)} takes ${needed}`;
    throw new TokensmithError('INVALID_INPUT', problem, { hint: 'Check the file and the key type.' });
  }
  const size = typeof source === 'string' && source !== '-' ? statSync(source).size : input.bytes.length;
  // The first half of a key in hex, or the armour of a PEM file, would make a weak key that works nowhere else.
  if (
    size > needed + 2 &&
    /^[\0\t\n\r -~]+$/.test(bytes.toString('latin1').replace(/^(?:\xef\xbb\xbf|\xff\xfe)/, ''))
  ) {
    throw new TokensmithError('WRONG_FILE_KIND', `${input.source}: this is text, not the raw bytes of a key`, {
      hint: 'Decode hex with `xxd -r -p`, or base64 with `openssl base64 -d`.',
    });
  }
  const key = createSecretKey(type.algorithm === 'des3' ? bytes.map(withOddParity) : bytes);
  return { source: input.source, type, key, hasSurplus: size > needed };
}

/** DES ignores the last bit of each byte, but PKCS#11 lets a token refuse a key whose parity is wrong. */
function withOddParity(byte: number): number {
  const ones = (byte >> 1).toString(2).replaceAll('0', '').length;
  return (byte & 0xfe) | (1 - (ones % 2));
}
