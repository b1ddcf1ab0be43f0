import { TokensmithError } from '../errors.js';
import * as der from './der.js';
import { formatKeyType } from './key-type.js';
import { toPem } from './pem.js';
import { type PublicKey, toKeyObject } from './public-key.js';
import { printable } from './text.js';
import { readWhole } from './tlv.js';

export const PUBLIC_KEY_FORMATS = ['pem', 'der', 'ssh', 'jwk'] as const;
export type PublicKeyFormat = (typeof PUBLIC_KEY_FORMATS)[number];

/** The content of a public key file. `comment` ends the line in OpenSSH's format. */
export function encodePublicKey(key: PublicKey, format: PublicKeyFormat, comment = ''): Buffer {
  switch (format) {
    case 'der':
      return key.spki;
    case 'pem':
      return Buffer.from(toPem('PUBLIC KEY', key.spki));
    case 'ssh':
      return Buffer.from(`${`${sshLine(key)} ${printable(comment)}`.trimEnd()}\n`);
    case 'jwk':
      if (key.algorithm === 'ec' && key.curve.name.startsWith('brainpool')) throw noSuchForm(key, 'JWK');
      return Buffer.from(`${JSON.stringify(toKeyObject(key).export({ format: 'jwk' }), null, 2)}\n`);
  }
}

function noSuchForm(key: PublicKey, format: string): TokensmithError {
  return new TokensmithError('UNSUPPORTED_ALGORITHM', `${format} has no form for ${formatKeyType(key)} keys`, {
    hint: 'Use --format pem.',
  });
}

/** RFC 4253 6.6, RFC 5656 3.1 and RFC 8709 4. */
function sshFields(key: PublicKey): [name: string, ...fields: Buffer[]] {
  const mpint = (bytes: Buffer): Buffer => readWhole(der.integer(bytes)).value;
  if (key.algorithm === 'rsa') return ['ssh-rsa', mpint(key.exponent), mpint(key.modulus)];
  if (key.algorithm === 'ed25519') return ['ssh-ed25519', key.keyBytes];
  const curve = key.curve.aliases.find((alias) => alias.startsWith('nistp'));
  if (!curve) throw noSuchForm(key, 'OpenSSH');
  return [`ecdsa-sha2-${curve}`, Buffer.from(curve), key.keyBytes];
}

function sshLine(key: PublicKey): string {
  const [name, ...fields] = sshFields(key);
  const blob = [Buffer.from(name), ...fields].flatMap((field) => {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(field.length);
    return [length, field];
  });
  return `${name} ${Buffer.concat(blob).toString('base64')}`;
}
