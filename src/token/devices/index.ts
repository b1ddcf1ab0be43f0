import type { Device, DeviceIdentity } from './device.js';
import { genericDevice } from './generic.js';
import { softhsmDevice } from './softhsm.js';

export type { Device } from './device.js';

const FAMILIES: readonly Device[] = [softhsmDevice];

export function deviceOf(identity: DeviceIdentity): Device {
  return FAMILIES.find((device) => device.recognises(identity)) ?? genericDevice;
}
