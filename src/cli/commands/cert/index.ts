import type { Group } from '../../command.js';

export default {
  commands: {
    list: ['List the certificates on a token', () => import('./list.js')],
    import: ['Store a certificate, a chain or a PKCS#7 bundle', () => import('./import.js')],
    export: ['Write a certificate to a file', () => import('./export.js')],
    update: ['Replace a certificate by a newer one for the same key', () => import('./update.js')],
    relabel: ['Give a certificate another label', () => import('./relabel.js')],
    delete: ['Delete a certificate, or its chain', () => import('./delete.js')],
  },
} satisfies Group;
