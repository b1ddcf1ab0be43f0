import { inContext, isTokensmithError, TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import { findTokenForLabel } from '../../token/init.js';
import { type Survey, withSurvey } from '../../token/select.js';
import type { Slot } from '../../token/slots.js';
import { withUriPin } from '../../token/token.js';
import { dkekOf, type KeyEntry, type Profile } from '../model.js';
import { authoritySteps } from './authority-steps.js';
import { certificateSteps } from './certificate-steps.js';
import { deviceSteps } from './device-steps.js';
import { dataSteps, storedCertificateSteps } from './file-steps.js';
import { keySteps } from './key-steps.js';
import { changeIn, type Plan, type Step } from './step.js';
import { type PlanOptions, Target } from './target.js';
import { tokenSteps } from './token-steps.js';

/** What `applyProfile` would do. Nothing is written, and only a token that is in use needs its PIN. */
export function planProfile(profile: Profile, options: PlanOptions = {}): Promise<Plan> {
  return withSteps(profile, { ...options, dkek: dkekOf(profile, options.dkek) }, planOf);
}

export function planOf(target: Target, steps: readonly Step[]): Plan {
  return { token: { ...target.token.info, label: target.label }, changes: steps.map(changeIn) };
}

export function withSteps<T>(
  profile: Profile,
  options: PlanOptions,
  work: (target: Target, steps: Step[]) => T | Promise<T>,
): Promise<T> {
  // A profile that names its token is not redirected by TOKENSMITH_TOKEN.
  const token = options.token ?? (profile.label === undefined ? undefined : 'pkcs11:');
  return withSurvey(
    { ...options, token, authId: undefined },
    async (survey) => {
      const { slot, label } = findTarget(survey, profile, options);
      const target = new Target(profile, label, slot, { ...withUriPin(options, survey.wanted), indexed: true });
      try {
        return await work(target, await stepsFor(target));
      } finally {
        target.close();
      }
    },
    { orBlank: true },
  );
}

function findTarget(survey: Survey, profile: Profile, { erase }: PlanOptions): { slot: Slot; label: string } {
  const inUse = survey.matching().filter(({ info }) => info.initialized);
  if (inUse.length > 0 && (profile.label === undefined || (erase && survey.isNarrowed))) {
    const slot = survey.one();
    const label = profile.label ?? slot.info.label;
    if (label === slot.info.label || !survey.all().some(({ info }) => info.label === label)) return { slot, label };
  }
  const label = profile.label ?? survey.wanted.token;
  if (label !== undefined) return { slot: findTokenForLabel(survey, label), label };
  throw new TokensmithError('USAGE', 'The profile gives the token no label', {
    hint: 'Name the new token with --token LABEL, or under "token: label:" in the profile.',
  });
}

async function stepsFor(target: Target): Promise<Step[]> {
  const { keys, certificates, data } = target.profile;
  const steps = [...(await deviceSteps(target)), ...(await tokenSteps(target))];
  const add = async (
    noun: string,
    entry: { place: string; label: string },
    more: () => Promise<Step[]>,
  ): Promise<void> => {
    try {
      steps.push(...(await more()));
    } catch (error) {
      // A PIN is the token's business, and no fault of the entry that first needed it.
      const isAboutPin = isTokensmithError(error) && /^PIN_|^SECRET_/.test(error.code);
      throw isAboutPin ? error : inContext(`${entry.place}: ${noun} ${quoted(entry.label)}`, error);
    }
  };
  for (const entry of keys) await add('key', entry, () => stepsForKey(target, entry));
  for (const entry of certificates) await add('certificate', entry, () => storedCertificateSteps(target, entry));
  for (const entry of data) await add('data', entry, () => dataSteps(target, entry));
  return steps;
}

async function stepsForKey(target: Target, entry: KeyEntry): Promise<Step[]> {
  const { steps, key } = await keySteps(target, entry);
  if (key && entry.authority) steps.push(...(await authoritySteps(target, key, entry.authority)));
  if (key && entry.certificate) steps.push(...(await certificateSteps(target, key, entry.certificate)));
  return steps;
}
