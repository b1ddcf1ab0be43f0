import { certifiedKey, certifies, readCertificates } from '../../../formats/certificate.js';
import type { Output } from '../../../formats/chunks.js';
import { readInput } from '../../../formats/files.js';
import { holdsOnlyPublicKey, readPublicKeyFile } from '../../../formats/key-files.js';
import { parsePublicKey } from '../../../formats/public-key.js';
import type { EncryptionPadding } from '../../../formats/rsa-padding.js';
import { TokensmithError } from '../../../errors.js';
import { listCertificates } from '../../../token/certificates.js';
import type { Recipient } from '../../../token/crypto/encrypt-file.js';
import { findPublicKey } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import type { OptionSpecs, OptionValues } from '../../command.js';
import type { Context } from '../../context.js';
import { keyOptions, keySelector, tokenAccess, tokenOptions } from '../../options.js';
import { type Destination, writeStandardOutput } from '../../output.js';

export const inputOption = {
  in: { type: 'string', value: 'FILE', alias: 'i', describe: 'The input (default: standard input)' },
} as const satisfies OptionSpecs;

export const publicKeyOptions = {
  ...keyOptions,
  'public-key': { type: 'string', value: 'FILE', describe: 'A certificate or public key, in place of a token' },
  ...tokenOptions,
} as const satisfies OptionSpecs;

export const blockOptions = {
  raw: { type: 'flag', describe: 'A single RSA block, as `openssl pkeyutl` has it, in place of CMS' },
  padding: {
    type: 'string',
    value: 'PADDING',
    choices: ['oaep', 'pkcs1'],
    describe: 'Of a single block (default: oaep)',
  },
  hash: {
    type: 'string',
    value: 'HASH',
    choices: ['sha1', 'sha256', 'sha384', 'sha512'],
    describe: 'Of OAEP (default: sha256)',
  },
} as const satisfies OptionSpecs;

export function blockPadding({ padding, hash = 'sha256' }: OptionValues<typeof blockOptions>): EncryptionPadding {
  return padding === 'pkcs1' ? { scheme: 'pkcs1' } : { scheme: 'oaep', hash };
}

export async function recipientOf(args: OptionValues<typeof publicKeyOptions>, context: Context): Promise<Recipient> {
  if (args['public-key'] === undefined) {
    return withToken(tokenAccess(args, context), async (token) => {
      const { publicKey } = await findPublicKey(token, keySelector(args));
      const stored = listCertificates(token).find(({ certificate }) => certifies(certificate, publicKey));
      return { publicKey, certificate: stored?.certificate };
    });
  }
  const input = readInput(args['public-key']);
  if (holdsOnlyPublicKey(input)) return { publicKey: readPublicKeyFile(input) };
  const [certificate] = readCertificates(input);
  return { publicKey: certifiedKey(certificate) ?? parsePublicKey(certificate.spki), certificate };
}

/** A stream and a JSON document cannot share standard output. */
export function streamTo({ path }: Destination, context: Context): Output {
  if (path === undefined && context.json) throw new TokensmithError('USAGE', '--json needs --out here');
  return path ?? writeStandardOutput;
}
