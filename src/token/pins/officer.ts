/** Logging in as the SO of a token by way of a PUK, or while the SO PIN is between two values. */
import { isTokensmithError, TokensmithError } from '../../errors.js';
import { PIN_NAMES } from '../pin-policy.js';
import type { PinRecord, PukRecord, TokenRecord } from '../record/model.js';
import { DEFAULT_PIN_LABEL } from '../record/model.js';
import type { Token } from '../token.js';
import { authIdOf } from './members.js';
import { openSeal } from './seal.js';

/** What the record says of this token's own user PIN, or the defaults. */
export function entryOf(token: Token, { pins }: TokenRecord): PinRecord {
  const authId = authIdOf(token);
  return pins.find((entry) => entry.authId === authId) ?? { authId, label: DEFAULT_PIN_LABEL };
}

/** Logs in with the first of these SO PINs that is right, and returns it. Only for devices that never lock. */
export async function loginWithAny(token: Token, soPins: readonly string[]): Promise<string | undefined> {
  for (const soPin of new Set(soPins)) {
    try {
      await token.loginWith('so', soPin);
      return soPin;
    } catch (error) {
      if (!isTokensmithError(error, 'PIN_INCORRECT')) throw error;
    }
  }
  return undefined;
}

export function missingPuk(token: Token, kind: 'puk' | 'so-puk', { policy }: TokenRecord): TokensmithError {
  let hint = `Use the SO PIN. With it, \`tokensmith pin change --type ${kind}\` sets a ${PIN_NAMES[kind]}.`;
  if (!token.device.emulatesCardPins) hint = `A ${token.device.title} has no room for one. Use the SO PIN.`;
  if (!policy.hasSoPin) hint = 'It has no SO PIN either.';
  return new TokensmithError('NOT_SUPPORTED', `The ${token.name} has no ${PIN_NAMES[kind]}`, { hint });
}

/** Opens a PUK's seal and logs the SO in. Returns the SO PINs that it held, the one that worked first. */
export async function loginWithSeal(
  token: Token,
  kind: 'puk' | 'so-puk',
  record: TokenRecord,
): Promise<[string, ...string[]]> {
  const puk: PukRecord | undefined = kind === 'puk' ? entryOf(token, record).puk : record.soPuk;
  if (!puk?.seal) throw missingPuk(token, kind, record);
  const subject = `The ${PIN_NAMES[kind]} of ${token.name}`;
  const soPins = await openSeal(puk.seal, await token.secret(kind));
  if (!soPins) throw new TokensmithError('PIN_INCORRECT', `${subject} is wrong`, { hint: 'Check it and try again.' });
  const soPin = await loginWithAny(token, soPins);
  if (soPin !== undefined) return [soPin, ...soPins.filter((other) => other !== soPin)];
  throw new TokensmithError('PIN_LOCKED', `${subject} no longer works: another program has changed the SO PIN`, {
    hint: `Use the SO PIN. With it, \`tokensmith pin change --type ${kind}\` sets the ${PIN_NAMES[kind]} again.`,
  });
}

/** Has the token check the SO PIN, or the PUK in its place, whoever is logged in now. Returns it. */
export async function loginAsOfficer(token: Token): Promise<string> {
  token.logout();
  await token.login('so');
  return token.secret(token.officerKind);
}

/** As `loginAsOfficer`, also on a card that takes any SO login: there, the SO PIN is changed to itself. */
export async function proveSoPin(token: Token): Promise<string> {
  const soPin = await loginAsOfficer(token);
  if (!token.device.checksSoPinLate) return soPin;
  await token.withPin('so', () => {
    token.session.api.C_SetPIN(token.session.handle, soPin, soPin);
  });
  token.logout();
  return soPin;
}
