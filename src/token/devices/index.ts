import { TokensmithError } from '../../errors.js';
import { quoted, suggestion } from '../../formats/text.js';
import type { Device, DeviceIdentity } from './device.js';
import { genericDevice } from './generic.js';
import { nitrokeyHsmDevice } from './nitrokey-hsm.js';
import { openPgpDevice } from './openpgp.js';
import { softhsmDevice } from './softhsm.js';

export type { Device } from './device.js';

const FAMILIES: readonly Device[] = [softhsmDevice, nitrokeyHsmDevice, openPgpDevice];

export function deviceOf(identity: DeviceIdentity): Device {
  return FAMILIES.find((device) => device.recognises(identity)) ?? genericDevice;
}

/** The family that a profile or `--device` names. */
export function deviceNamed(name: string): Device {
  const devices = [...FAMILIES, genericDevice];
  const device = devices.find((candidate) => candidate.name === name);
  if (device) return device;
  throw new TokensmithError('INVALID_INPUT', `There is no device family ${quoted(name)}`, {
    hint: suggestion(
      name,
      devices.map((known) => known.name),
    ),
  });
}
