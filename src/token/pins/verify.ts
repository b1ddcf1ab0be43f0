import { TokensmithError } from '../../errors.js';
import type { PinKind } from '../pin-policy.js';
import type { TokenRecord } from '../record/model.js';
import { readRecord } from '../record/store.js';
import type { Token } from '../token.js';
import { loginWithSeal, proveSoPin } from './officer.js';

/** Refuses to take a PUK for an SO PIN that the token does not have. */
export function checkHasSoPin(token: Token, { policy }: TokenRecord): void {
  if (policy.hasSoPin) return;
  throw new TokensmithError('NOT_SUPPORTED', `The ${token.name} has no SO PIN`, { hint: 'Its PUK does that job.' });
}

/** Has the token check one of the secrets that it was opened with. A wrong one spends a try, and throws. */
export async function verifyPin(token: Token, kind: PinKind = 'pin'): Promise<void> {
  if (kind === 'pin') {
    token.logout();
    return token.login();
  }
  const record = readRecord(token);
  if (kind === 'so-pin') checkHasSoPin(token, record);
  if (kind === 'so-pin' || kind === token.officerKind) await proveSoPin(token);
  else await loginWithSeal(token, kind, record);
  token.logout();
}
