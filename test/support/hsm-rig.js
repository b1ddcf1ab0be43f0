import { cardRig } from './card-rig.js';
import { OPENSC } from './hsm-life.js';
import { VirtualHsm } from './virtual-hsm.js';
import { PIN, SO_PIN, workspace } from './workspace.js';

/** A workspace and a card rig whose programs use OpenSC, and have both PINs. */
export async function hsmRig() {
  const space = workspace();
  Object.assign(space.env, { TOKENSMITH_MODULE: OPENSC, TOKENSMITH_SO_PIN: SO_PIN });
  return { space, rig: await cardRig(space) };
}

/** A card in use. `dkek` is the key itself. */
export function readyHsm({ serial, ...settings } = {}) {
  return new VirtualHsm(serial).initialized({ label: 'root', pin: PIN, soPin: SO_PIN, ...settings });
}
