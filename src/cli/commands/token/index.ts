import type { Group } from '../../command.js';

export default {
  commands: {
    list: ['List the initialized tokens', () => import('./list.js')],
    show: ['Show a token and what is on it', () => import('./show.js')],
    init: ['Give a blank token its label and PINs', () => import('./init.js')],
    dkek: ['The key under which a Nitrokey HSM wraps its backups', () => import('./dkek/index.js')],
    check: ['Test the keys of a token', () => import('./check.js')],
    mark: ['Mark a token as finalized or updated', () => import('./mark.js')],
    erase: ['Destroy everything on a token', () => import('./erase.js')],
  },
} satisfies Group;
