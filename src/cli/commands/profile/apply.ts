import { counted, quoted } from '../../../formats/text.js';
import { type ApplyOptions, applyProfile } from '../../../profile/apply.js';
import type { BatchOptions } from '../../../profile/batch/batch.js';
import { loadProfile } from '../../../profile/load.js';
import { defineCommand, type Outcome } from '../../command.js';
import type { Context } from '../../context.js';
import { dryRunOption, pairsOf, yesOption } from '../../options.js';
import { canPrompt } from '../../prompt.js';
import { planAccess, planOptions, profileArgument } from './options.js';
import { batchJson, changeLines, planLines } from './views.js';

async function applyToMany(profile: string, options: BatchOptions, context: Context): Promise<Outcome> {
  const { applyBatch } = await import('../../../profile/batch/batch.js');
  const { dryRun = false, pinFile } = options;
  const rows = await applyBatch(profile, options);
  const changed = rows.filter(({ changes }) => changes.length > 0).length;
  if (pinFile !== undefined && changed > 0 && !dryRun) context.note(`The PINs are in ${pinFile}. Keep that file safe.`);
  const summary = `Personalized ${counted(changed, 'token')}${changed < rows.length ? `; ${rows.length - changed} needed nothing` : ''}.`;
  return {
    json: { ...batchJson(rows), dryRun },
    text: dryRun ? rows.flatMap(({ label, changes }) => planLines(label, changes)) : summary,
  };
}

export default defineCommand({
  description:
    'Everything that can be checked is checked before the first write. It never replaces a key, and if it is interrupted, running it again finishes the job.',
  positionals: profileArgument,
  options: {
    ...planOptions,

    ...yesOption,
    ...dryRunOption,
  },
  examples: [
    'apply root-ca --var organization=Example --var "name=Example Root"',
    'apply identity --batch people.csv --pin-file pins.csv --ca-pin env:CA_PIN',
  ],
  async run(args, context) {
    const dryRun = args['dry-run'];
    const variables = pairsOf(args.var, 'var');
    const options: ApplyOptions = { ...planAccess(args, context), dryRun };
    if (args.batch !== undefined) {
      const onWaiting = args.wait || canPrompt() ? context.note.bind(context) : undefined;
      return applyToMany(
        args.profile,
        { ...options, wait: false, variables, batch: args.batch, pinFile: args['pin-file'], onWaiting },
        context,
      );
    }
    const plan = await applyProfile(loadProfile(args.profile, { ...options, variables }), options);
    const { token, changes } = plan;
    const done = [
      `Made ${counted(changes.length, 'change')} to token ${quoted(token.label)}:`,
      ...changes.flatMap(changeLines),
    ];
    return { json: { ...plan, dryRun }, text: dryRun || changes.length === 0 ? planLines(token.label, changes) : done };
  },
});
