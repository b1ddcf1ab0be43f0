/** Whether a device can hold the PINs that are asked of it. Nothing here needs a token, so plans can ask too. */
import { TokensmithError } from '../../errors.js';
import type { Device } from '../devices/index.js';
import { PIN_NAMES, type PinKind, type PinRule } from '../pin-policy.js';

export interface WantedPins {
  hasSoPin: boolean;
  puk?: boolean | undefined;
  soPuk?: boolean | undefined;
  /** How many user PINs. Default: 1. */
  userPins?: number | undefined;
}

export function checkPinsFit(device: Device, { hasSoPin, puk, soPuk, userPins = 1 }: WantedPins): void {
  const refuse = (what: string, hint: string): never => {
    throw new TokensmithError('NOT_SUPPORTED', `A ${device.title} has no room for ${what}`, { hint });
  };
  if (soPuk && !hasSoPin) {
    throw new TokensmithError('USAGE', 'An SO PUK was given for a token without an SO PIN', {
      hint: 'Leave the SO PUK out, or give the token an SO PIN.',
    });
  }
  if (device.emulatesCardPins) return;
  if (soPuk) refuse('an SO PUK', 'Leave the SO PUK out, and keep a copy of the SO PIN in a safe place.');
  if (puk && hasSoPin) {
    refuse(
      'a PUK beside its SO PIN',
      'Leave the PUK out, as the SO PIN unblocks the PIN, or use the profile pkcs15+onepin.',
    );
  }
  if (userPins > 1) refuse('a second user PIN', 'Keep all keys under the one PIN, or use a second token.');
}

/** A warning for retry limits that are only recorded. */
export function unenforcedLimits(device: Device, rules: Partial<Record<PinKind, PinRule>>): string | undefined {
  const limits = Object.entries(rules).flatMap(([kind, { attempts }]) =>
    attempts === undefined ? [] : [`${PIN_NAMES[kind as PinKind]}: ${attempts} tries`],
  );
  if (device.enforcesRetryLimits || limits.length === 0) return undefined;
  return `Retry limits (${limits.join(', ')}) are recorded but not enforced: ${device.title} never locks a PIN.`;
}
