import { formatKeyType } from '../../../formats/key-type.js';
import { quoted } from '../../../formats/text.js';
import { checkGenerateKey, generateKey } from '../../../token/generate-key.js';
import { describeKey } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, tokenAccess, tokenOptions } from '../../options.js';
import { keySettings, newKeyOptions } from './options.js';

export default defineCommand({
  positionals: {
    type: { describe: 'rsa:2048, rsa:3072, rsa:4096, ec:P-256, ec:P-384, ec:P-521, ed25519, aes:256 or des3' },
  },
  options: {
    label: { type: 'string', value: 'LABEL', required: true, describe: 'The name of the key' },
    ...newKeyOptions,
    ...tokenOptions,
    ...dryRunOption,
  },
  examples: ['key generate ec:P-256 --label auth', 'key generate rsa:3072 --label mail --id 02 --usage decrypt'],
  run(args, context) {
    const { type, label } = args;
    const options = { ...keySettings(args), type, label };
    return withToken(tokenAccess(args, context), async (token) => {
      if (args['dry-run']) {
        const checked = formatKeyType(await checkGenerateKey(token, options));
        return {
          json: { label, type: checked, dryRun: true },
          text: `Would generate ${checked} key ${quoted(label)} on ${token.name}`,
        };
      }
      const key = describeKey(await generateKey(token, options));
      return { json: key, text: [`Generated ${key.type} key ${quoted(label)} with ID ${key.id}`, key.uri] };
    });
  },
});
