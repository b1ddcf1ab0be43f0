/** The actions on a token as a whole. */
import { isTokensmithError, TokensmithError } from '../../../errors.js';
import { parseHex } from '../../../formats/hex.js';
import { quoted } from '../../../formats/text.js';
import { optionalSecret, type Question } from '../../../interaction.js';
import { loadProfile } from '../../../profile/load.js';
import { initOptionsOf } from '../../../profile/model.js';
import { checkToken } from '../../../token/check.js';
import { paddedLabel } from '../../../token/devices/generic.js';
import { holdsAuthority } from '../../../token/edit/delete.js';
import { eraseToken } from '../../../token/erase.js';
import { initToken, type InitTokenOptions } from '../../../token/init.js';
import { addPin, type AddPinOptions } from '../../../token/pins/add.js';
import { parseAuthId } from '../../../token/pins/family.js';
import { mapPins } from '../../../token/pins/members.js';
import { finalizeToken, touchToken } from '../../../token/record/marks.js';
import { withToken } from '../../../token/token.js';
import { formatPkcs11Uri, isPkcs11Uri } from '../../../token/uri.js';
import { canPrompt } from '../../prompt.js';
import { checkAid } from '../dialect.js';
import type { Action, Job } from './job.js';

/** OpenSC asks nothing before it destroys. Neither do we, unless hardware or a CA's key is at stake. */
export function confirmIf(isPrecious: boolean, { context }: Job): (question: Question) => boolean | Promise<boolean> {
  return (question) =>
    (question.kind === 'destroy' && !isPrecious) || (context.interaction.confirm?.(question) ?? false);
}

async function unlessAbsent<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (isTokensmithError(error, 'TOKEN_NOT_FOUND')) return undefined;
    throw error;
  }
}

export const assertPristine: Action = (job) => async () => {
  const info = await unlessAbsent(withToken(job.access, (token) => token.info));
  if (info) throw new TokensmithError('TOKEN_EXISTS', `The card is not pristine: it is token ${quoted(info.label)}`);
};

export const erase: Action = (job, aid) => async () => {
  const isPrecious = await unlessAbsent(
    withToken(job.access, async (token) => {
      checkAid(token, aid || undefined);
      return !token.device.emulatesCardPins || (await mapPins(token, holdsAuthority)).includes(true);
    }),
  );
  if (isPrecious === undefined) {
    job.context.warn('There is no such token, so nothing was erased.');
    return;
  }
  const { token, removed } = await eraseToken({ ...job.access, confirm: confirmIf(isPrecious, job) });
  job.context.note(`Erased token ${quoted(token.label)} (serial ${token.serial})`);
  if (!removed) job.access = { ...job.access, token: formatPkcs11Uri({ serial: token.serial }) };
  else if (job.args.has('label')) job.access = { ...job.access, token: 'pkcs11:' };
};

export const create: Action = async (job) => {
  const { args, context } = job;
  const profile = loadProfile(args.get('profile') ?? 'pkcs15', context.interaction);
  const named = job.access.token ?? process.env['TOKENSMITH_TOKEN'];
  const label = args.get('label') ?? (named && !isPkcs11Uri(named) ? named : undefined) ?? profile.label ?? 'Card';
  paddedLabel(label);
  const hex = (name: 'serial' | 'aid'): string | undefined => {
    const typed = args.get(name);
    return typed === undefined ? undefined : parseHex(typed, `--${name}`).toString('hex');
  };
  const settings: InitTokenOptions = {
    ...initOptionsOf(profile),
    ...(await secretsFor(job, label, profile.policy.hasSoPin)),
    label,
    layout: { ...profile.layout, aid: hex('aid') ?? profile.layout.aid },
    tokenInfo: { manufacturer: profile.manufacturer, serial: hex('serial'), lastUpdate: new Date() },
  };
  if (settings.soPin === undefined) settings.pinPolicy = { ...profile.policy, hasSoPin: false };
  // Checked now, so that a bad new secret is found before --erase-card has run.
  if (args.has('erase-card')) await initToken({ ...job.access, ...settings, dryRun: true, afterErase: true });
  return async () => {
    const { serial } = await initToken({ ...job.access, ...settings });
    job.access = {
      ...job.access,
      token: formatPkcs11Uri({ serial }),
      soPin: settings.soPin,
      pin: settings.pin ?? job.access.pin,
    };
    job.say(`Initialized token ${quoted(label)}`);
    if (args.has('pin2')) await add(job, { authId: '02', pin: context.secret('pin2'), puk: context.secret('puk2') });
  };
};

async function secretsFor(
  { args, context, access }: Job,
  label: string,
  hasSoPin: boolean,
): Promise<Partial<InitTokenOptions>> {
  const given = context.givenSecret.bind(context);
  if (!hasSoPin) {
    // With +onepin, OpenSC takes the SO's options for the user's.
    return {
      pin: given('pin') ?? given('so-pin') ?? access.pin,
      puk: given('puk') ?? given('so-puk') ?? access.puk,
      soPin: undefined,
    };
  }
  const withoutPin = !args.has('pin1');
  if (args.has('no-so-pin') || given('so-pin') === '') return { withoutPin, soPin: undefined };
  if (given('so-pin') !== undefined || !canPrompt() || args.has('use-pinpad'))
    return { withoutPin, soPin: access.soPin };
  const request = { description: `SO PIN of token ${quoted(label)}`, option: 'so-pin', isNew: true };
  return { withoutPin, soPin: await optionalSecret(access.soPin, request) };
}

function add(job: Job, options: AddPinOptions): Promise<void> {
  // Without --auth-id: the PIN that it names is the one that does not exist yet.
  return withToken(job.access, async (token) => {
    checkAid(token, job.args.get('aid'));
    const { authId, label } = await addPin(token, options);
    job.say(`Added PIN ${authId}, ${quoted(label)}`);
  });
}

export const storePin: Action = (job) => {
  const { args } = job;
  // Beside a key action, --id is the key's.
  const typed =
    args.has('auth-id') && (args.has('generate-key') || args.has('store-private-key'))
      ? args.get('auth-id')
      : (args.get('id') ?? args.get('auth-id'));
  if (typed === undefined)
    throw new TokensmithError('USAGE', '--store-pin needs the ID of the PIN', { hint: 'Pass --auth-id 01.' });
  const names = {
    authId: parseAuthId(typed),
    label: args.get('label'),
    pukId: args.get('puk-id'),
    pukLabel: args.get('puk-label'),
  };
  return () => add(job, { ...names, pin: job.access.pin, puk: job.access.puk });
};

export const finalize: Action = (job) => () => job.onToken(finalizeToken);

export const updateLastUpdate: Action = (job) => () => job.onToken(touchToken);

export const sanityCheck: Action = (job) => async () => {
  const problems = await job.onToken(checkToken);
  if (problems.length > 0) throw new TokensmithError('TOKEN_ERROR', `The check found:\n  ${problems.join('\n  ')}`);
};
