import { TokensmithError } from '../errors.js';

/** The secrets of a PKCS#15 card, under the names of their command-line options. */
export const PIN_KINDS = ['pin', 'puk', 'so-pin', 'so-puk'] as const;
export type PinKind = (typeof PIN_KINDS)[number];

export const PIN_NAMES: Record<PinKind, string> = { pin: 'PIN', puk: 'PUK', 'so-pin': 'SO PIN', 'so-puk': 'SO PUK' };

export interface PinRule {
  minLength?: number | undefined;
  maxLength?: number | undefined;
  /** `digits` keeps a PIN usable on a PIN pad. */
  characters?: 'digits' | 'any' | undefined;
  /** Wrong tries before it locks. */
  attempts?: number | undefined;
}

/** What a profile says about the secrets of a token. */
export interface PinPolicy {
  /** False for `+onepin`: the PUK then serves as the PKCS#11 SO PIN. */
  hasSoPin: boolean;
  pin: PinRule;
  puk: PinRule;
  soPin: PinRule;
  soPuk: PinRule;
}

export const DEFAULT_PIN_POLICY: PinPolicy = { hasSoPin: true, pin: {}, puk: {}, soPin: {}, soPuk: {} };

export function checkPinRule(
  { minLength = 0, maxLength = Infinity, characters }: PinRule,
  name: string,
  pin: string,
): void {
  const length = Array.from(pin).length;
  let demand: string | undefined;
  if (length < minLength) demand = `at least ${minLength} characters`;
  else if (length > maxLength) demand = `at most ${maxLength} characters`;
  else if (characters === 'digits' && !/^\d*$/.test(pin)) demand = 'digits only';
  if (demand) {
    throw new TokensmithError('PIN_INVALID', `The new ${name} breaks the profile's rule: it must have ${demand}`, {
      hint: 'Choose another one. `tokensmith pin status` shows the rules that a token was given.',
    });
  }
}
