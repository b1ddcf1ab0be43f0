import { quoted } from '../../../formats/text.js';
import { backupKey } from '../../../token/edit/backup.js';
import { findKey } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { keyOptions, keySelector, outputOptions, tokenAccess, tokenOptions } from '../../options.js';
import { Destination } from '../../output.js';
import { wrappingOptions } from './options.js';

export default defineCommand({
  description:
    'The token wraps the key, which must have been created with --extractable. A Nitrokey HSM wraps any key under its DKEK.',
  options: {
    ...keyOptions,
    ...outputOptions,
    out: { ...outputOptions.out, required: true, describe: 'The backup file' },
    ...wrappingOptions,
    ...tokenOptions,
  },
  examples: ['key backup --key mail --out mail.backup'],
  run(args, context) {
    const destination = new Destination(args);
    return withToken(tokenAccess(args, context), async (token) => {
      const key = await findKey(token, keySelector(args));
      const backup = await backupKey(token, key, {
        passphrase: context.secret('passphrase'),
        wrapKey: args['wrap-key'],
      });
      return destination.deliver(
        backup,
        `a backup of key ${quoted(key.label)}`,
        { label: key.label, id: key.id },
        0o600,
      );
    });
  },
});
