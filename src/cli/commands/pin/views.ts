import type { PinRule } from '../../../token/pin-policy.js';
import { PIN_NAMES } from '../../../token/pin-policy.js';
import type { PinStatus } from '../../../token/pins/status.js';
import { table } from '../../output.js';

function form({ minLength = 0, maxLength, characters }: PinRule): string {
  const length = maxLength === undefined ? `${minLength} or more` : `${minLength} to ${maxLength}`;
  return `${length} ${characters === 'digits' ? 'digits' : 'characters'}`;
}

function tries({ rule: { attempts }, enforced, triesLeft }: PinStatus): string {
  if (triesLeft !== undefined) return `${triesLeft} left`;
  if (enforced) return attempts === undefined ? 'set by the device' : String(attempts);
  return attempts === undefined ? 'unlimited' : `${attempts}, not enforced`;
}

export function pinTable(pins: readonly PinStatus[]): string[] {
  const rows = pins.map((pin) => [
    PIN_NAMES[pin.kind],
    pin.authId ?? '-',
    pin.label,
    pin.state,
    form(pin.rule),
    tries(pin),
    pin.token,
  ]);
  return table(rows, ['TYPE', 'ID', 'LABEL', 'STATE', 'FORM', 'TRIES', 'TOKEN']);
}
