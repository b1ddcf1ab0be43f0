import { parse } from 'node:path';
import { readInput } from '../../../formats/files.js';
import { holdsOnlyPublicKey, readPublicKeyFile, readSecretKey } from '../../../formats/key-files.js';
import { readPrivateKey } from '../../../formats/private-key.js';
import { importKey, importPublicKey } from '../../../token/edit/import-key.js';
import { importSecretKey } from '../../../token/edit/secret-keys.js';
import type { ObjectChange } from '../../../token/edit/writes.js';
import { type Token, withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand, type Outcome } from '../../command.js';
import { dkekAccess, shareOptions } from '../../dkek-options.js';
import { dryRunOption, tokenAccess, tokenOptions } from '../../options.js';
import { keySettings, newKeyOptions } from './options.js';

export default defineCommand({
  description:
    'It takes PKCS#1, SEC1, PKCS#8, OpenSSH and PKCS#12 in PEM or DER, and public keys. Certificates in the file are stored too. If a step fails, nothing stays behind.',
  positionals: { file: { describe: 'The key file' } },
  options: {
    label: { type: 'string', value: 'LABEL', describe: "Its name (default: its certificate's, else the file's)" },
    passphrase: { type: 'secret', describe: 'Passphrase of the file' },
    type: { type: 'string', value: 'TYPE', describe: 'The file has the raw bytes of a secret key: aes:256 or des3' },
    'no-chain': { type: 'flag', describe: 'Leave out the CA certificates in the file' },
    ...newKeyOptions,
    ...shareOptions,
    ...tokenOptions,
    ...dryRunOption,
  },
  examples: ['key import mail.p12 --label mail', 'key import /dev/urandom --type aes:256 --label storage'],
  async run(args, context) {
    const dryRun = args['dry-run'];
    const options = { ...keySettings(args), label: args.label, dryRun };
    const named = { ...options, label: args.label ?? (args.file === '-' ? 'key' : parse(args.file).name) };
    const store = async (work: (token: Token) => Promise<ObjectChange[]>): Promise<Outcome> =>
      changesOutcome(await withToken(tokenAccess(args, context), work), dryRun);
    if (args.type !== undefined) {
      const secret = readSecretKey(args.file, args.type);
      return store((token) => importSecretKey(token, secret, named));
    }
    const input = readInput(args.file);
    if (holdsOnlyPublicKey(input)) {
      const publicKey = readPublicKeyFile(input);
      return store((token) => importPublicKey(token, publicKey, named));
    }
    const file = await readPrivateKey(input, context.secret('passphrase'));
    const settings = file.name || file.certificate ? options : named;
    return store((token) =>
      importKey(token, file, { ...settings, withoutChain: args['no-chain'], dkek: dkekAccess(args, context) }),
    );
  },
});
