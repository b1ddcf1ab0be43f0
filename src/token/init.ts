import { TokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import { type ChangeOptions, isGiven, requiredSecret } from '../interaction.js';
import { paddedLabel } from './devices/generic.js';
import { type Device, deviceNamed, deviceOf } from './devices/index.js';
import type { DkekOptions } from './dkek/shares.js';
import { checkTokenLabelFits, checkTriesFit, requireAbility } from './devices/limits.js';
import { checkPinForm } from './pin-attempt.js';
import { DEFAULT_PIN_POLICY, type PinPolicy } from './pin-policy.js';
import { parseAuthId } from './pins/family.js';
import { checkPinsFit, unenforcedLimits } from './pins/fit.js';
import { newSecret, optionalNewSecret } from './pins/new-secret.js';
import { createSeal } from './pins/seal.js';
import {
  gatherUserPin,
  installUserPin,
  loginWithStandIn,
  OPEN_SO_PIN,
  standInSoPin,
  type UserPin,
} from './pins/user-pin.js';
import {
  type CardIdentity,
  type CardLayout,
  DEFAULT_PIN_LABEL,
  emptyRecord,
  FIRST_AUTH_ID,
  type TokenRecord,
} from './record/model.js';
import { updateRecord } from './record/store.js';
import { ambiguousTokens, type Survey, withSurvey } from './select.js';
import type { Slot, TokenInfo } from './slots.js';
import { Token, type TokenOptions, using, withUriPin } from './token.js';

export interface InitTokenOptions extends TokenOptions, ChangeOptions {
  label: string;
  /** It is kept on the token, so later changes obey it too. */
  pinPolicy?: PinPolicy | undefined;
  /** Of the user PIN. Default: 01. */
  authId?: string | undefined;
  pinLabel?: string | undefined;
  pukId?: string | undefined;
  pukLabel?: string | undefined;
  /** Stop before the user PIN, which `addPin` then gives it. */
  withoutPin?: boolean | undefined;
  /** For a dry run: take the token that is in use as if it had been erased. */
  afterErase?: boolean | undefined;
  tokenInfo?: CardIdentity | undefined;
  layout?: CardLayout | undefined;
  /** A device family whose limits the secrets must meet too. */
  device?: string | undefined;
  /** For a Nitrokey HSM, which needs a choice. Other tokens have no DKEK. */
  dkek?: DkekOptions | undefined;
}

/**
 * `blank`: never initialized. `unfinished`: it has an SO PIN and no user PIN, as after an erase or an
 * interrupted start. `ready`: in use.
 */
export type TokenStage = 'blank' | 'unfinished' | 'ready';

export function stageOf({ initialized, userPin, unclaimed, unfinished }: TokenInfo): TokenStage {
  if (!initialized) return 'blank';
  return userPin === 'not-set' || unclaimed || unfinished ? 'unfinished' : 'ready';
}

/** For checks that must pass before a token is erased. */
export function asErased(slot: Slot): Slot {
  return { ...slot, info: { ...slot.info, initialized: false } };
}

/** The token that has this label, or else the one that is to get it. */
export function findTokenForLabel(survey: Survey, label: string): Slot {
  paddedLabel(label);
  const hasLabel = ({ info }: Slot): boolean => info.initialized && info.label === label;
  const isBlank = ({ info }: Slot): boolean => !info.initialized || info.unclaimed === true;
  const allowed = survey.matching();
  // Naming the token by the label that it is about to get is no choice among the blank ones.
  const isChosen = survey.isNarrowed && (allowed.length > 0 || survey.wanted.token !== label);
  const candidates = isChosen ? allowed : survey.all();
  const [slot, ...others] =
    [candidates.filter(hasLabel), candidates.filter(isBlank), isChosen ? candidates : []].find(
      (slots) => slots.length > 0,
    ) ?? [];
  if (!slot) throw isChosen ? survey.notFound() : noBlankToken(survey, label);
  if (!hasLabel(slot)) requireAbility(deviceOf(slot.info), 'be initialized');
  if (others.some((other) => other.info.serial !== slot.info.serial || !deviceOf(slot.info).authIdOfKey))
    throw ambiguousTokens([slot, ...others]);

  if (!hasLabel(slot) && stageOf(slot.info) === 'ready') throw tokenInUse(slot.info);
  const namesake = hasLabel(slot) ? undefined : survey.all().find(hasLabel);
  if (namesake) throw tokenInUse(namesake.info);
  return slot;
}

function noBlankToken(survey: Survey, label: string): TokensmithError {
  return new TokensmithError(
    'TOKEN_NOT_FOUND',
    `There is no token ${quoted(label)}, and no blank one to make it from`,
    {
      hint:
        survey.failures.length > 0
          ? survey.notFound().hint
          : 'Plug in a blank token, or name an erased one with --token.',
    },
  );
}

function tokenInUse({ label, serial }: TokenInfo): TokensmithError {
  return new TokensmithError('TOKEN_EXISTS', `Token ${quoted(label)} (serial ${serial}) is already initialized`, {
    hint: 'Choose another label or token. To destroy what is on this one, run `tokensmith token erase` first.',
  });
}

/** A token's first secrets, checked. */
export interface InitSecrets {
  /** The PKCS#11 SO PIN, whichever secret serves as that. */
  soPin: string;
  soPuk: string | undefined;
  user: UserPin | undefined;
}

async function gatherSecrets(info: TokenInfo, policy: PinPolicy, options: InitTokenOptions): Promise<InitSecrets> {
  const device = deviceOf(info);
  const { hasSoPin } = policy;
  const canSeal = device.emulatesCardPins && hasSoPin;
  if (!canSeal) checkPinsFit(device, { hasSoPin, soPuk: hasSoPin && (await isGiven(options.soPuk, 'so-puk')) });
  if (!hasSoPin && options.withoutPin && !device.emulatesCardPins) {
    throw new TokensmithError('NOT_SUPPORTED', `A ${device.title} cannot be left without an SO PIN and a PUK`, {
      hint: 'Give it an SO PIN, or its PIN and PUK at once with the profile pkcs15+onepin.',
    });
  }
  const soPin = hasSoPin ? await gatherSoPin(info, policy, options) : undefined;
  const soPuk = canSeal
    ? await optionalNewSecret(options.soPuk, { kind: 'so-puk', rule: policy.soPuk, info })
    : undefined;
  if (options.withoutPin) return { soPin: soPin ?? OPEN_SO_PIN, soPuk, user: undefined };
  const names = { authId: parseAuthId(options.authId ?? FIRST_AUTH_ID), label: options.pinLabel ?? DEFAULT_PIN_LABEL };
  const user = await gatherUserPin(info, { policy, pins: [] }, { ...options, ...names });
  return { soPin: soPin ?? standInSoPin(user), soPuk, user };
}

/** An erased or unfinished token already has its SO PIN, which the profile's rule then does not judge. */
async function gatherSoPin(info: TokenInfo, policy: PinPolicy, options: InitTokenOptions): Promise<string> {
  if (!info.initialized) return newSecret(options.soPin, { kind: 'so-pin', rule: policy.soPin, info });
  const soPin = await requiredSecret(options.soPin, {
    description: `SO PIN of token ${quoted(info.label)}`,
    option: 'so-pin',
  });
  checkPinForm(info, 'so', 'SO PIN', soPin);
  return soPin;
}

function checkSecretsFit(
  device: Device,
  info: TokenInfo,
  policy: PinPolicy,
  { soPin, soPuk, user }: InitSecrets,
): void {
  if (user) checkTriesFit(device, user.pin, policy.pin.attempts);
  // The token's own family has judged each secret as it was given.
  if (device === deviceOf(info)) return;
  checkPinsFit(device, { ...policy, puk: user?.puk !== undefined, soPuk: soPuk !== undefined });
  checkPinForm(info, 'so', policy.hasSoPin ? 'SO PIN' : 'PUK', soPin, device);
  if (user) checkPinForm(info, 'user', 'PIN', user.pin, device);
}

/** Gathers and checks the secrets, and returns the step that writes. That step gives the open, logged-in token. */
export async function prepareInit(slot: Slot, options: InitTokenOptions): Promise<() => Promise<Token>> {
  const { label, pinPolicy: policy = DEFAULT_PIN_POLICY, tokenInfo = {}, layout = {} } = options;
  const devices = new Set([
    deviceOf(slot.info),
    ...(options.device === undefined ? [] : [deviceNamed(options.device)]),
  ]);
  for (const device of devices) {
    requireAbility(device, 'be initialized');
    if (options.withoutPin) requireAbility(device, 'be initialized without its PIN');
    checkTokenLabelFits(device, label);
  }
  if (stageOf(slot.info) === 'ready') throw tokenInUse(slot.info);
  const secrets = await gatherSecrets({ ...slot.info, label }, policy, options);
  for (const device of devices) checkSecretsFit(device, slot.info, policy, secrets);
  const writeCard = await (await deviceOf(slot.info).driver?.())?.prepareInit(slot.info, secrets, options);
  const warning = unenforcedLimits(deviceOf(slot.info), {
    pin: policy.pin,
    puk: secrets.user?.puk === undefined ? {} : policy.puk,
    'so-pin': policy.hasSoPin ? policy.soPin : {},
  });
  if (warning) options.onWarning?.(warning);

  return async () => {
    const token = new Token(slot, options);
    try {
      await (writeCard?.(token) ?? writeToken(token, label, secrets, { ...emptyRecord(), policy, tokenInfo, layout }));
      return token;
    } catch (error) {
      token.close();
      throw error;
    }
  };
}

async function writeToken(token: Token, label: string, secrets: InitSecrets, base: TokenRecord): Promise<void> {
  const { soPin, soPuk, user } = secrets;
  const { info, module, handle } = token.slot;
  const { hasSoPin } = base.policy;
  const officerLogin = (): Promise<void> => (hasSoPin ? token.loginWith('so', soPin) : loginWithStandIn(token, soPin));
  if (!info.initialized || info.label !== label) {
    // Proved first, so that a wrong SO PIN is reported as that.
    if (info.initialized) await officerLogin();
    token.endSession();
    module.api.C_InitToken(handle, soPin, paddedLabel(label));
  }
  await officerLogin();
  token.remember(hasSoPin ? 'so-pin' : 'puk', soPin);
  const record = { ...base, soPuk: soPuk === undefined ? undefined : { seal: await createSeal(soPuk, soPin) } };
  if (user) await installUserPin(token, soPin, user, record);
  else if (token.device.emulatesCardPins) await updateRecord(token, () => record);
  token.refresh();
}

/** Initializes a blank or erased token, or finishes one whose start was interrupted. It never erases one in use. */
export function initToken(options: InitTokenOptions): Promise<TokenInfo> {
  const { label, dryRun, afterErase } = options;
  const work = async (survey: Survey): Promise<TokenInfo> => {
    const isInUse = afterErase && dryRun && survey.matching().some(({ info }) => info.initialized);
    const slot = isInUse ? asErased(survey.one()) : findTokenForLabel(survey, label);
    const initialize = await prepareInit(slot, withUriPin(options, survey.wanted));
    return dryRun ? { ...slot.info, label } : using(await initialize(), (token) => token.info);
  };
  const token = options.token ?? (afterErase ? undefined : 'pkcs11:');
  return withSurvey({ exclusive: true, ...options, token }, work, { orBlank: true });
}
