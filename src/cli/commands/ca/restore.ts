import { restoreCa } from '../../../ca/backup.js';
import { defineCommand } from '../../command.js';
import { dryRunOption } from '../../options.js';
import { caOption } from './options.js';

export default defineCommand({
  description: 'It never overwrites a CA. With --dry-run it only verifies the backup.',
  positionals: { file: { describe: 'What `ca backup` wrote' } },
  options: { ...caOption, ...dryRunOption },
  examples: ['ca restore --ca pki/root root.backup'],
  async run({ ca, file, 'dry-run': dryRun }) {
    const info = await restoreCa({ ca, file, dryRun });
    return {
      json: { ...info, dryRun },
      text: [
        `${dryRun ? 'Would restore' : 'Restored'} the CA into ${ca}`,
        `Audit head of the backup: ${info.entries}:${info.head}`,
      ],
    };
  },
});
