import { basename } from 'node:path';
import { readInput } from '../../../formats/files.js';
import { putData } from '../../../token/data.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, tokenAccess, tokenOptions } from '../../options.js';
import { dataOptions } from './options.js';

export default defineCommand({
  positionals: { file: { describe: 'What to store. Its name is the default label' } },
  options: {
    ...dataOptions,
    private: { type: 'flag', describe: 'Make it readable only with the PIN' },
    force: { type: 'flag', describe: 'Replace data that has the same label and application' },
    ...tokenOptions,
    ...dryRunOption,
  },
  examples: ['data put note.txt --label note --private'],
  async run(args, context) {
    const { application, oid, label = basename(args.file), force: replace, 'dry-run': dryRun } = args;
    const options = {
      label,
      application,
      oid,
      value: readInput(args.file).bytes,
      private: args.private,
      replace,
      dryRun,
    };
    return changesOutcome(await withToken(tokenAccess(args, context), (token) => putData(token, options)), dryRun);
  },
});
