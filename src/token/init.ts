import { TokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import { type ChangeOptions, optionalSecret, requiredSecret, type Secret } from '../interaction.js';
import { paddedLabel } from './devices/generic.js';
import { checkPinForm, type PinRole } from './pin-attempt.js';
import { checkPinRule, DEFAULT_PIN_POLICY, type PinPolicy, type PinRule } from './pin-policy.js';
import { ambiguousTokens, type Survey, withSurvey } from './select.js';
import type { Slot, TokenInfo } from './slots.js';
import { Token, type TokenOptions, type TokenSecrets, using, withUriPin } from './token.js';

export interface InitTokenOptions extends TokenOptions, ChangeOptions {
  label: string;
  pinPolicy?: PinPolicy | undefined;
}

/**
 * `blank`: never initialized. `unfinished`: it has an SO PIN and no user PIN, as after an erase or an
 * interrupted start. `ready`: in use.
 */
export type TokenStage = 'blank' | 'unfinished' | 'ready';

export function stageOf({ initialized, userPin }: TokenInfo): TokenStage {
  if (!initialized) return 'blank';
  return userPin === 'not-set' ? 'unfinished' : 'ready';
}

/** The token that has this label, or else the one that is to get it. */
export function findTokenForLabel(survey: Survey, label: string): Slot {
  paddedLabel(label);
  const hasLabel = ({ info }: Slot): boolean => info.initialized && info.label === label;
  const isBlank = ({ info }: Slot): boolean => !info.initialized;
  const allowed = survey.matching();
  // Naming the token by the label that it is about to get is no choice among the blank ones.
  const isChosen = survey.isNarrowed && (allowed.length > 0 || survey.wanted.token !== label);
  const candidates = isChosen ? allowed : survey.all();
  const [slot, ...others] =
    [candidates.filter(hasLabel), candidates.filter(isBlank), isChosen ? candidates : []].find(
      (slots) => slots.length > 0,
    ) ?? [];
  if (!slot) throw isChosen ? survey.notFound() : noBlankToken(survey, label);
  if (others.length > 0) throw ambiguousTokens([slot, ...others]);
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

/** Gathers and checks the secrets, and returns the step that writes. That step gives the open, logged-in token. */
export async function prepareInit(slot: Slot, options: InitTokenOptions): Promise<() => Promise<Token>> {
  const { label, pinPolicy = DEFAULT_PIN_POLICY } = options;
  const { info, module, handle } = slot;
  if (stageOf(info) === 'ready') throw tokenInUse(info);

  const gather = async (
    secret: Secret | undefined,
    option: string,
    name: string,
    role: PinRole,
    rule: PinRule,
  ): Promise<string> => {
    const isNew = role === 'user' || !info.initialized;
    const value = await requiredSecret(secret, { description: `${name} of token ${quoted(label)}`, option, isNew });
    checkPinForm(info, role, name, value);
    if (isNew) checkPinRule(rule, name, value);
    return value;
  };
  const soPin = pinPolicy.hasSoPin
    ? await gather(options.soPin, 'so-pin', 'SO PIN', 'so', pinPolicy.soPin)
    : await gather(options.puk, 'puk', 'PUK', 'so', pinPolicy.puk);
  const pin = await gather(options.pin, 'pin', 'PIN', 'user', pinPolicy.pin);
  if (
    pinPolicy.hasSoPin &&
    (await optionalSecret(options.puk, { description: `PUK of token ${quoted(label)}`, option: 'puk', isNew: true }))
  ) {
    throw new TokensmithError('NOT_SUPPORTED', 'This token has no room for a PUK beside its SO PIN', {
      hint: 'Leave the PUK out, as the SO PIN unblocks the PIN, or use the profile pkcs15+onepin.',
    });
  }

  return async () => {
    const secrets: TokenSecrets = { pin, soPin };
    const token = new Token(slot, { ...options, ...secrets });
    try {
      if (!info.initialized) module.api.C_InitToken(handle, soPin, paddedLabel(label));
      else if (info.label !== label)
        await token.withPin('so', () => module.api.C_InitToken(handle, soPin, paddedLabel(label)));
      await token.login('so');
      module.api.C_InitPIN(token.session.handle, pin);
      await token.login();
      token.refresh();
      return token;
    } catch (error) {
      token.close();
      throw error;
    }
  };
}

/** Initializes a blank or erased token, or finishes one whose start was interrupted. It never erases one in use. */
export function initToken(options: InitTokenOptions): Promise<TokenInfo> {
  return withSurvey({ ...options, token: options.token ?? 'pkcs11:' }, async (survey) => {
    const slot = findTokenForLabel(survey, options.label);
    const initialize = await prepareInit(slot, withUriPin(options, survey.wanted));
    return options.dryRun ? { ...slot.info, label: options.label } : using(await initialize(), (token) => token.info);
  });
}
