import { loadProfile } from '../../../profile/load.js';
import { planProfile } from '../../../profile/plan/plan.js';
import type { Change } from '../../../profile/plan/step.js';
import { defineCommand, type Outcome } from '../../command.js';
import { pairsOf } from '../../options.js';
import { planAccess, planOptions, profileArgument } from './options.js';
import { batchJson, planLines } from './views.js';

export default defineCommand({
  description: 'It writes nothing. A token that is in use needs its PIN, so that its keys can be seen.',
  positionals: profileArgument,
  options: { check: { type: 'flag', describe: 'Exit with status 3 unless the token matches' }, ...planOptions },
  examples: ['plan identity --var name=alice', 'plan root.yaml --check --device nitrokey-hsm'],
  async run(args, context) {
    const options = { ...planAccess(args, context), variables: pairsOf(args.var, 'var') };
    const outcome = (json: { changes: readonly Change[] }, text: string[]): Outcome => {
      const hasConflict = json.changes.some(({ action }) => action === 'conflict');
      return { json, text, status: args.check && json.changes.length > 0 ? 3 : hasConflict ? 1 : 0 };
    };
    if (args.batch === undefined) {
      const plan = await planProfile(loadProfile(args.profile, options), options);
      return outcome(plan, planLines(plan.token.label, plan.changes));
    }
    const { planBatch } = await import('../../../profile/batch/batch.js');
    const rows = await planBatch(args.profile, { ...options, batch: args.batch, pinFile: args['pin-file'] });
    return outcome(
      batchJson(rows),
      rows.flatMap(({ label, changes }) => planLines(label, changes)),
    );
  },
});
