import type { Group } from '../../command.js';

export default {
  commands: {
    readers: ['List the card readers', () => import('./readers.js')],
    wait: ['Wait for a card to be inserted or removed', () => import('./wait.js')],
  },
} satisfies Group;
