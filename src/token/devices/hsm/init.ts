/** Initializing goes past PKCS#11, whose C_InitToken would leave the card without a DKEK for good. */
import { randomBytes } from 'node:crypto';
import { initializeHsm } from '../../../card/smartcard-hsm-writes.js';
import { TokensmithError } from '../../../errors.js';
import { hasDkekChoice, NO_BACKUP, openShares, shareCountOf } from '../../dkek/shares.js';
import type { InitSecrets, InitTokenOptions } from '../../init.js';
import { proveSoPin } from '../../pins/officer.js';
import type { TokenInfo } from '../../slots.js';
import type { Token } from '../../token.js';
import { ERASED_LABEL, withHsm, writeLabel } from './card.js';
import { sendShares } from './dkek.js';

const DEFAULT_TRIES = 3;

export async function prepareInit(
  info: TokenInfo,
  { soPin, user }: InitSecrets,
  options: InitTokenOptions,
): Promise<(token: Token) => Promise<void>> {
  const { label, dkek = {}, pinPolicy } = options;
  if (!hasDkekChoice(dkek)) {
    throw new TokensmithError('USAGE', 'A Nitrokey HSM gets its DKEK when it is initialized, or never', {
      hint: 'For keys that can be backed up, make a share with `tokensmith token dkek create` and pass --dkek-share. Otherwise pass --no-dkek.',
    });
  }
  if (!user?.pin || !soPin)
    throw new TokensmithError('NOT_SUPPORTED', 'A Nitrokey HSM cannot get its first PINs from a PIN pad', {
      hint: 'Pass --so-pin and --pin.',
    });
  if (label === ERASED_LABEL)
    throw new TokensmithError('INVALID_INPUT', `The label "${label}" marks a card that is not in use`, {
      hint: 'Choose another one.',
    });
  // Proves now that the card can be reached, before anyone types a passphrase.
  await withHsm(info, () => Promise.resolve());
  const shares = await openShares(dkek, options);
  if (dkek.none) options.onWarning?.(NO_BACKUP);
  const settings = {
    pin: Buffer.from(user.pin),
    soPin: Buffer.from(soPin, 'hex'),
    tries: pinPolicy?.pin.attempts ?? DEFAULT_TRIES,
    dkekShares: shareCountOf(dkek),
  };
  return async (token) => {
    token.remember(token.officerKind, soPin);
    if (token.info.initialized) await proveSoPin(token);
    await withHsm(token.info, async (card) => {
      await initializeHsm(card, settings);
      await writeLabel(card, label);
      await sendShares(card, shares);
    });
    await token.reload();
    token.remember('pin', user.pin);
    await token.login();
  };
}

/** The card keeps its SO PIN, and gets a user PIN that nobody knows. */
export async function erase(token: Token): Promise<void> {
  const soPin = Buffer.from(await proveSoPin(token), 'hex');
  const pin = Buffer.from(randomBytes(7).toString('hex'));
  await withHsm(token.info, async (card) => {
    await initializeHsm(card, { pin, soPin, tries: DEFAULT_TRIES, dkekShares: 0 });
    await writeLabel(card, ERASED_LABEL);
  });
  await token.reload();
}
