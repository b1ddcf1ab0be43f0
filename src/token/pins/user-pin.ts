/** The steps that initializing a token and adding a PIN have in common. */
import { randomBytes } from 'node:crypto';
import { TokensmithError } from '../../errors.js';
import { isGiven, type Secret } from '../../interaction.js';
import { deviceOf } from '../devices/index.js';
import { checkLabel } from '../objects.js';
import type { PinRule } from '../pin-policy.js';
import { type PinRecord, SO_AUTH_ID, type TokenRecord } from '../record/model.js';
import { updateRecord } from '../record/store.js';
import type { TokenInfo } from '../slots.js';
import type { Token } from '../token.js';
import { parseAuthId } from './family.js';
import { checkPinsFit } from './fit.js';
import { type NewSecret, newSecret, optionalNewSecret } from './new-secret.js';
import { loginWithAny } from './officer.js';
import { createSeal } from './seal.js';

/** The PKCS#11 SO PIN of a token that is to have none, until its first PIN is set. It holds no keys until then. */
export const OPEN_SO_PIN = 'tokensmith: no SO PIN';

export interface UserPinOptions {
  pin?: Secret | undefined;
  puk?: Secret | undefined;
  pukId?: string | undefined;
  pukLabel?: string | undefined;
  /** In place of the policy's. */
  rule?: PinRule | undefined;
  pukRule?: PinRule | undefined;
}

export interface UserPin {
  entry: PinRecord;
  pin: string;
  puk: string | undefined;
}

/** Checks a new user PIN against the record and the device, and asks for its secrets. */
export async function gatherUserPin(
  info: TokenInfo,
  { policy, pins }: Pick<TokenRecord, 'policy' | 'pins'>,
  options: UserPinOptions & Pick<PinRecord, 'authId' | 'label'> & Pick<NewSecret, 'option'>,
): Promise<UserPin> {
  const { authId, label, pukLabel, rule, pukRule } = options;
  const pukId = options.pukId === undefined ? undefined : parseAuthId(options.pukId);
  checkLabel(label);
  if (pukLabel !== undefined) checkLabel(pukLabel);
  const others = pins.filter((other) => other.authId !== authId).flatMap((other) => [other.authId, other.puk?.authId]);
  checkIdIsFree(authId, [SO_AUTH_ID, ...others]);
  if (pukId !== undefined) checkIdIsFree(pukId, [SO_AUTH_ID, authId, ...others]);

  const device = deviceOf(info);
  const pin = await newSecret(options.pin, { kind: 'pin', rule: rule ?? policy.pin, info, option: options.option });
  const wantedPuk = { kind: 'puk', rule: pukRule ?? policy.puk, info } as const;
  let puk: string | undefined;
  if (device.emulatesCardPins) puk = await optionalNewSecret(options.puk, wantedPuk);
  // Hardware whose SO PIN nobody knows could never be erased.
  else if (!policy.hasSoPin) puk = await newSecret(options.puk, wantedPuk);
  else checkPinsFit(device, { hasSoPin: true, puk: await isGiven(options.puk, 'puk') });
  const pukRecord = puk === undefined ? undefined : { authId: pukId, label: pukLabel, rule: pukRule };
  return { entry: { authId, label, rule, puk: pukRecord }, pin, puk };
}

function checkIdIsFree(id: string, taken: (string | undefined)[]): void {
  if (!taken.includes(id)) return;
  throw new TokensmithError('OBJECT_EXISTS', `The auth ID ${id} belongs to another PIN or PUK`, {
    hint: `Choose another one. ${SO_AUTH_ID} is kept for the SO PIN.`,
  });
}

/** The PKCS#11 SO PIN that a user PIN's token gets where the card has no SO PIN. */
export function standInSoPin({ pin, puk }: UserPin): string {
  return puk ?? pin;
}

/** Logs the SO in with the stand-in, which first takes the place of `OPEN_SO_PIN` if the token still has that. */
export async function loginWithStandIn(token: Token, soPin: string): Promise<void> {
  if (token.device.emulatesCardPins && (await loginWithAny(token, [OPEN_SO_PIN]))) {
    token.session.api.C_SetPIN(token.session.handle, OPEN_SO_PIN, soPin);
  } else await token.loginWith('so', soPin, 'PUK');
}

/**
 * Gives a token its user PIN, with the SO logged in, and logs the user in. Where it can be, the record is written
 * first, so that a token with a user PIN is always complete.
 */
export async function installUserPin(
  token: Token,
  soPin: string,
  { entry, pin, puk }: UserPin,
  base: TokenRecord,
): Promise<void> {
  const { api, handle } = token.session;
  const { hasSoPin } = base.policy;
  const sealed =
    hasSoPin && puk !== undefined ? { ...entry, puk: { ...entry.puk, seal: await createSeal(puk, soPin) } } : entry;
  const pins = base.pins.some(({ authId }) => authId === entry.authId)
    ? base.pins.map((other) => (other.authId === entry.authId ? sealed : other))
    : [...base.pins, sealed];
  const record = (): TokenRecord => ({ ...base, pins });
  if (token.device.emulatesCardPins) await updateRecord(token, record);
  api.C_InitPIN(handle, pin);
  // With neither SO PIN nor PUK, nothing may reset the PIN, and that includes this PIN after it has been changed.
  if (!hasSoPin && puk === undefined) api.C_SetPIN(handle, soPin, randomBytes(24).toString('base64'));
  token.remember('pin', pin);
  await token.login();
  if (!token.device.emulatesCardPins) await updateRecord(token, record);
  token.refresh();
}
