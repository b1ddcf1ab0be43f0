import { TokensmithError } from '../../../errors.js';
import { finalizeToken, touchToken } from '../../../token/record/marks.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, tokenAccess, tokenOptions } from '../../options.js';

export default defineCommand({
  options: {
    finalized: { type: 'flag', describe: 'Record that personalization is over; this locks nothing' },
    updated: { type: 'flag', describe: "Set TokenInfo's lastUpdate to now" },
    ...tokenOptions,
    ...dryRunOption,
  },
  examples: ['token mark --finalized --updated'],
  run(args, context) {
    const { finalized, updated, 'dry-run': dryRun } = args;
    if (!finalized && !updated) throw new TokensmithError('USAGE', 'Pass --finalized, --updated or both');
    return withToken(tokenAccess(args, context), async (token) => {
      if (finalized) await finalizeToken(token, { dryRun });
      if (updated) await touchToken(token, { dryRun });
      return { json: { finalized, updated, dryRun }, text: `${dryRun ? 'Would mark' : 'Marked'} ${token.name}` };
    });
  },
});
