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
  const { id, usage, extractable } = args;
  return { id, usage, extractable, alwaysAuthenticate: args['always-authenticate'] };
}
