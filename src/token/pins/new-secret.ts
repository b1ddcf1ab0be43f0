/** Asks for a secret that is about to be set, and checks it before anything is written. */
import { TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import { optionalSecret, requiredSecret, type Secret, type SecretRequest } from '../../interaction.js';
import { checkPinForm } from '../pin-attempt.js';
import { checkPinRule, PIN_NAMES, type PinKind, type PinRule } from '../pin-policy.js';
import type { TokenInfo } from '../slots.js';

/** In place of a PIN, this tells the module to use the reader's PIN pad. */
export const ON_PIN_PAD = '';

export interface NewSecret {
  kind: PinKind;
  rule: PinRule;
  /** The token whose limits apply, under the label that the prompt is to show. */
  info: TokenInfo;
  /** Default: the option of its kind. */
  option?: string | undefined;
}

function requestFor({ kind, info, option = kind }: NewSecret): SecretRequest {
  return { description: `${PIN_NAMES[kind]} of token ${quoted(info.label)}`, option, isNew: true };
}

function checked({ kind, rule, info }: NewSecret, value: string): string {
  const name = PIN_NAMES[kind];
  if (/\p{Cc}/u.test(value)) {
    throw new TokensmithError('PIN_INVALID', `The new ${name} has a line break or another control character in it`, {
      hint: 'Nobody could type that at a prompt. Check how the value was copied or stored.',
    });
  }
  checkPinForm(info, kind === 'pin' ? 'user' : 'so', `new ${name}`, value);
  checkPinRule(rule, name, value);
  return value;
}

export async function newSecret(secret: Secret | undefined, wanted: NewSecret): Promise<string> {
  if (!wanted.info.pinPad) return checked(wanted, await requiredSecret(secret, requestFor(wanted)));
  const value = await optionalSecret(secret, { ...requestFor(wanted), pinPad: true });
  return value === undefined ? ON_PIN_PAD : checked(wanted, value);
}

/** An empty answer means none, as in pkcs15-init. */
export async function optionalNewSecret(secret: Secret | undefined, wanted: NewSecret): Promise<string | undefined> {
  const value = await optionalSecret(secret, requestFor(wanted));
  return value ? checked(wanted, value) : undefined;
}
