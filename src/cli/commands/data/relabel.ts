import { findData } from '../../../token/data.js';
import { relabelObjects } from '../../../token/edit/relabel.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, newLabelOption, tokenAccess, tokenOptions } from '../../options.js';
import { dataOptions } from './options.js';

export default defineCommand({
  options: { ...dataOptions, ...newLabelOption, ...tokenOptions, ...dryRunOption },
  examples: ['data relabel --label note --new-label old-note'],
  run: (args, context) =>
    withToken(tokenAccess(args, context), async (token) => {
      const [data, dryRun] = [await findData(token, args), args['dry-run']];
      return changesOutcome(await relabelObjects(token, [data], args['new-label'], { dryRun }), dryRun);
    }),
});
