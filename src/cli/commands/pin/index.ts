import type { Group } from '../../command.js';

export default {
  commands: {
    status: ['List the PINs and PUKs of a token, with their state and rules', () => import('./status.js')],
    verify: ['Check a PIN or PUK', () => import('./verify.js')],
    add: ['Add a user PIN', () => import('./add.js')],
    change: ['Replace a PIN or PUK that you know', () => import('./change.js')],
    unblock: ['Replace a PIN that is locked or forgotten', () => import('./unblock.js')],
  },
} satisfies Group;
