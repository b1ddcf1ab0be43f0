import type { Group } from '../../../command.js';

export default {
  commands: {
    create: ['Write a new share of a DKEK', () => import('./create.js')],
    import: ['Give a card the shares that it waits for', () => import('./import.js')],
    status: ["Show the state and check value of a card's DKEK", () => import('./status.js')],
  },
} satisfies Group;
