import type { Group } from '../../command.js';

export default {
  commands: {
    list: ['List the built-in profiles', () => import('./list.js')],
    show: ['Print a profile with everything that it extends', () => import('./show.js')],
    schema: ['Print the JSON Schema of profiles, for editors', () => import('./schema.js')],
  },
} satisfies Group;
