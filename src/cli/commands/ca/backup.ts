import { backupCa } from '../../../ca/backup.js';
import { defineCommand } from '../../command.js';
import { outputOptions } from '../../options.js';
import { caOption } from './options.js';

export default defineCommand({
  description: 'It holds the store, the settings and the templates. A key on a token is not in it: see `key backup`.',
  options: {
    ...caOption,
    ...outputOptions,
    out: { ...outputOptions.out, required: true, describe: 'The backup file' },
  },
  examples: ['ca backup --ca pki/root --out root.backup'],
  async run(args) {
    const info = await backupCa(args);
    return {
      json: { ...info, file: args.out },
      text: [`Wrote and verified ${args.out}`, `Audit head: ${info.entries}:${info.head}`],
    };
  },
});
