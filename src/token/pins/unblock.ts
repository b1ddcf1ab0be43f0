import type { Secret } from '../../interaction.js';
import { requireAbility } from '../devices/limits.js';
import type { TokenRecord } from '../record/model.js';
import { readRecord } from '../record/store.js';
import type { Token } from '../token.js';
import { replacementFor } from './change.js';
import { entryOf, loginAsOfficer, loginWithSeal, missingPuk } from './officer.js';
import { findSoPins, replaceSoPin } from './so-pin.js';
import { checkHasSoPin } from './verify.js';

type Unblocker = 'puk' | 'so-pin' | 'so-puk';

export interface UnblockPinOptions {
  newPin?: Secret | undefined;
  /** `so-puk` resets the SO PIN, the others the user PIN. Default: the PUK, unless only the SO PIN is at hand. */
  by?: Unblocker | undefined;
  /** Checks the new PIN's form and sends nothing, so that no try is spent. */
  dryRun?: boolean | undefined;
}

async function chooseUnblocker(token: Token, record: TokenRecord): Promise<Unblocker> {
  if (token.officerKind === 'puk') return 'puk';
  if (!entryOf(token, record).puk) return 'so-pin';
  return (await token.has('so-pin')) && !(await token.has('puk')) ? 'so-pin' : 'puk';
}

/** Sets a new PIN without the old one, and says which secret allowed that. Keys are not affected. */
export async function unblockPin(token: Token, options: UnblockPinOptions = {}): Promise<Unblocker> {
  const record = readRecord(token);
  requireAbility(token.device, 'unblock its PIN');
  const by = options.by ?? (await chooseUnblocker(token, record));
  const isSealed = by !== 'so-pin' && by !== token.officerKind;
  if (by !== 'puk') checkHasSoPin(token, record);
  if (isSealed && !(by === 'puk' ? entryOf(token, record).puk : record.soPuk)) throw missingPuk(token, by, record);

  await token.secret(by);
  const value = await replacementFor(token, by === 'so-puk' ? 'so-pin' : 'pin', record, options.newPin);
  if (options.dryRun) return by;
  if (by === 'so-puk') {
    await replaceSoPin(token, await findSoPins(token, await loginWithSeal(token, by, record)), value);
    return by;
  }
  const initPin = (): void => {
    token.session.api.C_InitPIN(token.session.handle, value);
  };
  if (isSealed) {
    await loginWithSeal(token, by, record);
    initPin();
  } else {
    await loginAsOfficer(token);
    // Some cards accept any SO login and check the SO PIN only now.
    await token.withPin('so', initPin);
  }
  token.logout();
  token.remember('pin', value);
  token.refresh();
  return by;
}
