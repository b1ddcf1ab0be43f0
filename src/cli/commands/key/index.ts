import type { Group } from '../../command.js';

export default {
  commands: {
    list: ['List private and secret keys', () => import('./list.js')],
    generate: ['Generate a key on the token', () => import('./generate.js')],
    public: ['Export a public key', () => import('./public.js')],
    csr: ['Make a certificate request, signed on the token', () => import('./csr.js')],
  },
} satisfies Group;
