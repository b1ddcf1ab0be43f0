/** The token itself, its settings and its PINs. */
import { isDeepStrictEqual } from 'node:util';
import { quoted } from '../../formats/text.js';
import { isGiven } from '../../interaction.js';
import { asErased, prepareInit, stageOf } from '../../token/init.js';
import { addPin } from '../../token/pins/add.js';
import { familyOf } from '../../token/pins/family.js';
import { checkPinsFit, unenforcedLimits } from '../../token/pins/fit.js';
import { loginAsOfficer } from '../../token/pins/officer.js';
import { gatherUserPin } from '../../token/pins/user-pin.js';
import type { TokenRecord } from '../../token/record/model.js';
import { keepsRecord, readRecord, updateRecord } from '../../token/record/store.js';
import type { Token } from '../../token/token.js';
import { initOptionsOf, type PinEntry } from '../model.js';
import { conflict, type Step } from './step.js';
import type { Target } from './target.js';

export async function tokenSteps(target: Target): Promise<Step[]> {
  const { profile, options, token } = target;
  const { policy, morePins } = profile;
  const isNew = !target.isKept;
  const wanted = {
    hasSoPin: policy.hasSoPin,
    puk: isNew && (await isGiven(options.puk, 'puk')),
    soPuk: isNew && policy.hasSoPin && (await isGiven(options.soPuk, 'so-puk')),
    userPins: 1 + morePins.length,
  };
  for (const device of target.devices) checkPinsFit(device, wanted);
  const warning = unenforcedLimits(token.device, { pin: policy.pin, puk: policy.puk, 'so-pin': policy.soPin });
  if (warning) options.onWarning?.(warning);
  const missingPins = morePins.filter(({ authId }) => !target.hasPin(authId));
  return [...(isNew ? initSteps(target) : settingsSteps(target)), ...missingPins.map((pin) => pinStep(target, pin))];
}

function initSteps(target: Target): Step[] {
  const { profile, label, options } = target;
  const { slot, device } = target.token;
  const stage = stageOf(slot.info);
  const secrets = profile.policy.hasSoPin ? 'an SO PIN and a user PIN' : 'a user PIN and its PUK';
  const settings = {
    ...options,
    ...initOptionsOf(profile),
    device: options.device ?? profile.device,
    label,
    onWarning: undefined,
  };
  let initialize: (() => Promise<Token>) | undefined;
  const asBlank = stage === 'ready' ? asErased(slot) : slot;
  const init: Step = {
    action: stage === 'unfinished' ? 'finish' : 'create',
    object: 'token',
    label,
    summary: `initialize a ${device.title} as token ${quoted(label)}, with ${secrets}`,
    prepare: async () => (initialize = await prepareInit(asBlank, settings)),
    async run() {
      if (initialize) target.adopt(await initialize());
    },
  };
  const summary = `erase token ${quoted(slot.info.label)} (serial ${slot.info.serial}) and everything on it`;
  return stage === 'ready' ? [{ action: 'erase', object: 'token', label: slot.info.label, summary }, init] : [init];
}

/** Compares as stored, where an absent field and an undefined one are the same. */
function same(a: unknown, b: unknown): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
}

function settingsSteps({ token, profile, label }: Target): Step[] {
  if (!keepsRecord(token)) return [];
  const { policy, layout, manufacturer, firstPin, morePins } = profile;
  const record = readRecord(token);
  const mismatch = (problem: string): Step[] => [
    conflict(
      'token',
      label,
      problem,
      'That is chosen at initialization. Change the profile, or start afresh with --erase.',
    ),
  ];
  if (record.policy.hasSoPin !== policy.hasSoPin)
    return mismatch(`the token has ${policy.hasSoPin ? 'no' : 'an'} SO PIN, unlike the profile`);
  const [{ authId }] = familyOf(token.slot);
  if (authId !== firstPin.authId) return mismatch(`the first PIN has auth ID ${authId}, not ${firstPin.authId}`);

  const revised = (present: TokenRecord): TokenRecord => ({
    ...present,
    policy,
    layout,
    tokenInfo: { ...present.tokenInfo, manufacturer },
    pins: present.pins.map((pin) => ({
      ...pin,
      rule: morePins.find((more) => more.authId === pin.authId)?.rule ?? pin.rule,
    })),
  });
  const wanted = revised(record);
  const parts = {
    'PIN rules': !same([record.policy, record.pins], [wanted.policy, wanted.pins]),
    'PKCS#15 layout': !same(record.layout, wanted.layout),
    manufacturer: record.tokenInfo.manufacturer !== manufacturer,
  };
  const differing = Object.entries(parts).flatMap(([name, differs]) => (differs ? [name] : []));
  if (differing.length === 0) return [];
  const summary = `record the profile's ${differing.join(' and ')} on the token`;
  return [
    {
      action: 'update',
      object: 'token',
      label,
      summary,
      prepare: () => token.login(),
      async run() {
        await updateRecord(token, revised);
        // The session remembers the old style of IDs.
        token.endSession();
      },
    },
  ];
}

function pinStep(target: Target, { authId, label, rule }: PinEntry): Step {
  const { policy } = target.profile;
  const settings = { ...target.secretsOf(authId), authId, label, rule };
  return {
    action: 'create',
    object: 'pin',
    label,
    summary: `add user PIN ${authId}, ${quoted(label)}`,
    async prepare() {
      const { token } = target;
      const info = { ...token.info, label: `${target.label} (${label})` };
      const { pin, puk } = await gatherUserPin(info, { policy, pins: [] }, { ...settings, option: 'pin' });
      Object.assign(settings, Object.assign(target.secretsOf(authId), { pin, puk }));
      if (!target.isKept || !policy.hasSoPin) return;
      await loginAsOfficer(token);
      token.logout();
    },
    run: () => addPin(target.token, settings),
  };
}
