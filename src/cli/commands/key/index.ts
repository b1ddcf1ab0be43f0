import type { Group } from '../../command.js';

export default {
  commands: {
    list: ['List private and secret keys', () => import('./list.js')],
    generate: ['Generate a key on the token', () => import('./generate.js')],
    import: ['Store a private, public or secret key, or a PKCS#12', () => import('./import.js')],
    public: ['Export a public key', () => import('./public.js')],
    csr: ['Make a certificate request, signed on the token', () => import('./csr.js')],
    relabel: ['Give a key another label', () => import('./relabel.js')],
    delete: ['Destroy a key', () => import('./delete.js')],
    backup: ['Write a wrapped copy of a key', () => import('./backup.js')],
    restore: ['Put a backup on a token, and test it', () => import('./restore.js')],
  },
} satisfies Group;
