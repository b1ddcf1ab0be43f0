import { inContext, TokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import { askedOnce, confirmDestruction } from '../interaction.js';
import { eraseToken } from '../token/erase.js';
import { formatPkcs11Uri } from '../token/uri.js';
import { dkekOf, type Profile } from './model.js';
import { planOf, withSteps } from './plan/plan.js';
import type { Change, Plan, Step } from './plan/step.js';
import { type PlanOptions, type Target } from './plan/target.js';

export interface ApplyOptions extends PlanOptions {
  /** Told of each change once it is made. */
  onChange?: ((change: Change) => void) | undefined;
  /** Runs when every check has passed, before the first write. */
  beforeWriting?: ((plan: Plan) => void) | undefined;
}

/** Makes a token match a profile. Every check comes before the first write, and a run that was stopped is finished by another. */
export async function applyProfile(profile: Profile, given: ApplyOptions = {}): Promise<Plan> {
  const options: ApplyOptions = { ...given, exclusive: true, dkek: dkekOf(profile, given.dkek) };
  for (const name of ['pin', 'puk', 'soPin', 'soPuk', 'caPin', 'passphrase'] as const)
    options[name] = askedOnce(given[name]);

  const plan = await withSteps(profile, options, (target, steps) => carryOut(target, steps, options));
  const [first] = plan.changes;
  if (first?.action !== 'erase' || options.dryRun) return plan;

  // The module must start afresh to see that the token is gone, so this takes a second pass.
  const token = formatPkcs11Uri({ serial: plan.token.serial });
  const { removed } = await eraseToken({ ...options, token, module: plan.token.module });
  options.onChange?.(first);
  const again = { ...options, erase: false, module: plan.token.module, token: removed ? undefined : token };
  const rest = await applyProfile({ ...profile, label: plan.token.label }, again);
  return { ...rest, changes: [first, ...rest.changes] };
}

async function carryOut(target: Target, steps: Step[], options: ApplyOptions): Promise<Plan> {
  const plan = planOf(target, steps);
  refuseConflicts(plan);
  for (const { prepare } of steps) await prepare?.();
  if (options.dryRun || steps[0]?.action === 'erase') return plan;
  const losses = steps.filter(({ destroys }) => destroys).map(({ summary }) => `\n  ${summary}`);
  if (losses.length > 0)
    await confirmDestruction(options, `This overwrites what is on ${target.token.name}:${losses.join('')}`);
  if (steps.length > 0) options.beforeWriting?.(plan);
  for (const [index, change] of plan.changes.entries()) {
    options.onProgress?.({ activity: 'Applying', done: index, total: steps.length });
    try {
      await steps[index]?.run?.();
    } catch (error) {
      throw inContext(`Step ${index + 1} of ${steps.length} (${change.summary}) failed`, error);
    }
    options.onChange?.(change);
  }
  return { ...plan, token: target.token.refresh() };
}

function refuseConflicts({ token, changes }: Plan): void {
  const conflicts = changes.filter(({ action }) => action === 'conflict');
  if (conflicts.length === 0) return;
  const lines = conflicts.map(({ summary }) => `\n  ${summary}`).join('');
  throw new TokensmithError(
    'PLAN_CONFLICT',
    `Token ${quoted(token.label)} cannot be made to match, so nothing was changed:${lines}`,
    {
      hint: [...new Set(conflicts.map(({ hint }) => hint))].join(' '),
      details: { conflicts },
    },
  );
}
