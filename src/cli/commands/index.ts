import type { Group } from '../command.js';

const commands: Group = {
  commands: {
    doctor: ['Check modules, tokens and readers, and name the cure for what is missing', () => import('./doctor.js')],
    softhsm: ['Make a private SoftHSM2 store, and print the settings that select it', () => import('./softhsm.js')],
    token: ['List, show, initialize and erase tokens', () => import('./token/index.js')],
    key: ['Generate, list and export keys', () => import('./key/index.js')],
  },
};

export default commands;
