import type { Group } from '../../command.js';

export default {
  commands: {
    list: ['List the data objects on a token', () => import('./list.js')],
    put: ['Store a file as a data object', () => import('./put.js')],
    get: ['Read a data object', () => import('./get.js')],
    relabel: ['Give a data object another label', () => import('./relabel.js')],
    delete: ['Delete a data object', () => import('./delete.js')],
  },
} satisfies Group;
