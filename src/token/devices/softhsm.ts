import { spawnSync } from 'node:child_process';
import type { Device } from './device.js';
import { genericDevice } from './generic.js';

export const softhsmDevice: Device = {
  ...genericDevice,
  name: 'softhsm2',
  title: 'SoftHSM2',
  enforcesRetryLimits: false,
  emulatesCardPins: true,
  signsInParallel: true,
  recognises: ({ model }) => model === 'SoftHSM v2',

  /** Only SoftHSM2's own tool can delete a token. It asks for no PIN, so `eraseToken` has checked that. */
  async erase(token) {
    const { serial, module } = token.info;
    token.endSession();
    const deletion = ['--module', module, '--delete-token', '--serial', serial];
    if (spawnSync('softhsm2-util', deletion, { stdio: 'ignore' }).status === 0) return { removed: true };
    await genericDevice.erase(token);
    token.interaction.onWarning?.(
      `The ${token.name} is empty, but softhsm2-util could not delete it. It keeps its label and SO PIN.`,
    );
    return { removed: false };
  },
};
