import { TokensmithError } from '../../errors.js';
import type { Secret } from '../../interaction.js';
import { checkPinUsable } from '../pin-attempt.js';
import { PIN_NAMES, type PinKind, type PinRule } from '../pin-policy.js';
import type { TokenRecord } from '../record/model.js';
import { readRecord, updateRecord } from '../record/store.js';
import type { Token } from '../token.js';
import { checkPinsFit } from './fit.js';
import { newSecret } from './new-secret.js';
import { entryOf, loginAsOfficer, loginWithSeal, missingPuk } from './officer.js';
import { createSeal } from './seal.js';
import { findSoPins, replaceSoPin } from './so-pin.js';
import { checkHasSoPin } from './verify.js';

export interface ChangePinOptions {
  /** Default: the user PIN. */
  kind?: PinKind | undefined;
  newPin?: Secret | undefined;
  /** Sets a PUK or SO PUK with the SO PIN, where there is none yet or the old one is lost. */
  bySoPin?: boolean | undefined;
  /** Checks the new secret's form and sends nothing, so that no try is spent. */
  dryRun?: boolean | undefined;
}

function ruleFor(token: Token, kind: PinKind, record: TokenRecord): PinRule {
  const { policy } = record;
  if (kind === 'so-pin') return policy.soPin;
  if (kind === 'so-puk') return policy.soPuk;
  const { rule, puk } = entryOf(token, record);
  return kind === 'pin' ? (rule ?? policy.pin) : (puk?.rule ?? policy.puk);
}

/** The value that is to replace a secret, checked against the rules on the token. */
export function replacementFor(token: Token, kind: PinKind, record: TokenRecord, secret?: Secret): Promise<string> {
  return newSecret(secret, { kind, rule: ruleFor(token, kind, record), info: token.info, option: 'new-pin' });
}

/** Replaces a secret, given the old one among those that the token was opened with. Keys are not affected. */
export async function changePin(token: Token, options: ChangePinOptions = {}): Promise<void> {
  const { kind = 'pin', bySoPin = false, dryRun } = options;
  const record = readRecord(token);
  const isSealed = kind === 'so-puk' || (kind === 'puk' && (bySoPin || token.officerKind !== 'puk'));
  if (kind === 'so-pin' || kind === 'so-puk' || bySoPin) checkHasSoPin(token, record);
  if (isSealed) checkCanSeal(token, kind, record, bySoPin);
  else checkPinUsable(token.refresh(), kind === 'pin' ? 'user' : 'so', PIN_NAMES[kind]);

  const old = await token.secret(bySoPin && isSealed ? 'so-pin' : kind);
  const value = await replacementFor(token, kind, record, options.newPin);
  if (dryRun) return;
  if (isSealed) await reseal(token, kind, record, value, bySoPin);
  else if (kind === 'so-pin' && token.device.emulatesCardPins && (record.pins.length > 0 || record.soPuk)) {
    // Only a change that is known to be half done may find the new SO PIN in place.
    if (!record.soPinChanging) await loginAsOfficer(token);
    await replaceSoPin(token, await findSoPins(token, [old, value]), value);
  } else await setPin(token, kind === 'pin' ? 'user' : 'so', value);
  token.remember(kind, value);
}

function checkCanSeal(token: Token, kind: 'puk' | 'so-puk', record: TokenRecord, bySoPin: boolean): void {
  checkPinsFit(token.device, { hasSoPin: true, puk: kind === 'puk', soPuk: kind === 'so-puk' });
  if (!bySoPin && !(kind === 'puk' ? entryOf(token, record).puk : record.soPuk)) throw missingPuk(token, kind, record);
  if (!record.soPinChanging) return;
  throw new TokensmithError('BUSY', `A change of the SO PIN of ${token.name} was interrupted`, {
    hint: 'Finish that first: run it again with the same old and new SO PIN.',
  });
}

async function reseal(
  token: Token,
  kind: 'puk' | 'so-puk',
  record: TokenRecord,
  puk: string,
  bySoPin: boolean,
): Promise<void> {
  const [soPin] = bySoPin ? [await loginAsOfficer(token)] : await loginWithSeal(token, kind, record);
  token.logout();
  const seal = await createSeal(puk, soPin);
  const entry = entryOf(token, record);
  const pins = (record.pins.length > 0 ? record.pins : [entry]).map((pin) =>
    pin.authId === entry.authId ? { ...pin, puk: { ...pin.puk, seal } } : pin,
  );
  await updateRecord(token, () => (kind === 'puk' ? { ...record, pins } : { ...record, soPuk: { seal } }));
}

/** C_SetPIN changes the SO PIN if the SO is logged in, and otherwise the user's. It checks the old one itself. */
async function setPin(token: Token, role: 'user' | 'so', value: string): Promise<void> {
  if (role === 'so') await token.login('so');
  else token.logout();
  await token.withPin(role, (old) => {
    token.session.api.C_SetPIN(token.session.handle, old, value);
  });
  token.logout();
}
