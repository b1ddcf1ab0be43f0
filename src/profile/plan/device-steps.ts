/** The limits of a device, whether the token is one or only rehearses it, and its DKEK. */
import { counted } from '../../formats/text.js';
import { optionalSecret } from '../../interaction.js';
import { checkPinForm } from '../../token/pin-attempt.js';
import { PIN_NAMES } from '../../token/pin-policy.js';
import { SECRET_OPTIONS } from '../../token/token.js';
import { checkObjectsFit, checkTokenLabelFits, requireAbility } from '../../token/devices/limits.js';
import {
  dkekOfShares,
  hasDkekChoice,
  NO_BACKUP,
  requireDkek,
  requireShares,
  shareCountOf,
} from '../../token/dkek/shares.js';
import { conflict, type Step } from './step.js';
import type { Target } from './target.js';

/** A plan asks for no new secret, but judges those that are at hand. */
async function checkGivenPins({ devices, profile, token, options }: Target): Promise<void> {
  const officer = profile.policy.hasSoPin ? 'so-pin' : 'puk';
  for (const [role, kind] of [
    ['user', 'pin'],
    ['so', officer],
  ] as const) {
    const pin = await optionalSecret(options[SECRET_OPTIONS[kind]], { description: kind, option: kind, quiet: true });
    if (pin) for (const device of devices) checkPinForm(token.info, role, `new ${PIN_NAMES[kind]}`, pin, device);
  }
}

export async function deviceSteps(target: Target): Promise<Step[]> {
  const { devices, profile, label, isKept, token, options } = target;
  if (!isKept) await checkGivenPins(target);
  // A ceremony with the card unplugged must not end on a software token unnoticed.
  if (devices[1] && !isKept)
    options.onWarning?.(`This is a rehearsal: the token is a ${token.device.title}, not a ${devices[1].title}.`);
  const { keys, certificates, data } = profile;
  const { dkek = {} } = options;
  for (const device of devices) {
    if (!isKept) requireAbility(device, 'be initialized');
    if (!isKept || device !== token.device) checkTokenLabelFits(device, label);
    checkObjectsFit(device, 3 * keys.length + 2 * certificates.length + data.length);
  }
  if (!devices.some(({ hasDkek }) => hasDkek)) return [];
  const present = isKept ? token.info.dkek : undefined;
  if (!hasDkekChoice(dkek)) {
    if (!present)
      options.onWarning?.(
        'To initialize a Nitrokey HSM, `apply` needs "dkek:" in the profile, --dkek-share or --no-dkek.',
      );
    return [];
  }
  const wanted = shareCountOf(dkek);
  if (wanted === 0 && keys.some(({ authority }) => authority)) options.onWarning?.(NO_BACKUP);
  if (!present || present.shares === wanted) return [];
  const problem = `the card has ${counted(present.shares, 'DKEK share')}, not ${wanted}`;
  return [
    conflict(
      'token',
      label,
      problem,
      'That is chosen at initialization. Change the profile, or start afresh with --erase.',
    ),
  ];
}

/** Refuses an import that no DKEK would let in. The result checks the shares, which takes their passphrases. */
export function checkDkekImport({ devices, isKept, token, options }: Target): Step['prepare'] {
  if (!devices.some(({ hasDkek }) => hasDkek)) return undefined;
  const { dkek = {} } = options;
  const isOnCard = isKept && token.device.hasDkek;
  if (isOnCard) requireDkek(token.info, 'It cannot be imported');
  requireShares(dkek);
  return isOnCard ? () => dkekOfShares(token.info, dkek, options) : undefined;
}
