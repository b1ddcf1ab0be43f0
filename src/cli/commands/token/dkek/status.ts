import { readDkekStatus } from '../../../../token/dkek/import.js';
import { withToken } from '../../../../token/token.js';
import { defineCommand } from '../../../command.js';
import { selectTokenOptions, tokenAccess } from '../../../options.js';
import { dkekLine } from '../views.js';

export default defineCommand({
  description: 'Cards with the same check value restore the backups of one another.',
  options: selectTokenOptions,
  examples: ['token dkek status --token root'],
  async run(args, context) {
    const dkek = await withToken(tokenAccess(args, context), readDkekStatus);
    return { json: dkek, text: `DKEK: ${dkekLine(dkek)}` };
  },
});
