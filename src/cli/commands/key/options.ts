import type { KeySettings } from '../../../token/key-settings.js';
import { TOKEN_KEY_USAGES } from '../../../token/keys.js';
import type { OptionSpecs, OptionValues } from '../../command.js';

export const newKeyOptions = {
  id: { type: 'string', value: 'HEX', describe: 'Its ID (default: derived from the public key, as OpenSC does)' },
  usage: {
    type: 'list',
    value: 'USE',
    choices: TOKEN_KEY_USAGES,
    describe: 'What it may do (default: sign; for RSA also decrypt; for AES and 3DES only decrypt)',
  },
  extractable: { type: 'flag', describe: 'Let the key leave the token in a backup' },
  'always-authenticate': { type: 'flag', describe: 'Make the key need its PIN for each use' },
  insecure: { type: 'flag', describe: 'Make a key that needs no PIN' },
  'non-repudiation': { type: 'flag', describe: 'Record in PKCS#15 that its signatures are binding' },
  'container-guid': { type: 'string', value: 'GUID', describe: 'Record the name of its minidriver container' },
} as const satisfies OptionSpecs;

export const wrappingOptions = {
  passphrase: { type: 'secret', describe: 'Passphrase of the backup' },
  'wrap-key': {
    type: 'string',
    value: 'LABEL',
    describe: 'In place of a passphrase: an AES key on the token that has the usage unwrap',
  },
} as const satisfies OptionSpecs;

export function keySettings(args: OptionValues<typeof newKeyOptions>): Omit<KeySettings, 'label'> {
  const { id, usage, extractable, insecure } = args;
  return {
    id,
    usage,
    extractable,
    insecure,
    alwaysAuthenticate: args['always-authenticate'],
    nonRepudiation: args['non-repudiation'],
    containerGuid: args['container-guid'],
  };
}
