import { spawnSync } from 'node:child_process';
import type { Device } from './device.js';
import { genericDevice } from './generic.js';

export const softhsmDevice: Device = {
  ...genericDevice,
  name: 'softhsm2',
  title: 'SoftHSM2',
  enforcesRetryLimits: false,
  recognises: ({ model }) => model === 'SoftHSM v2',

  /** PKCS#11 checks the SO PIN and wipes, but only SoftHSM2's own tool can delete the empty token. */
  async erase(token) {
    await genericDevice.erase(token);
    const { serial, module } = token.refresh();
    const removed =
      spawnSync('softhsm2-util', ['--module', module, '--delete-token', '--serial', serial], { stdio: 'ignore' })
        .status === 0;
    if (!removed)
      token.interaction.onWarning?.(
        `The ${token.name} is empty, but softhsm2-util could not delete it. It keeps its label and SO PIN.`,
      );
    return { removed };
  },
};
