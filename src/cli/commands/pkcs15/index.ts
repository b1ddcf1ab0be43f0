import type { Group } from '../../command.js';

export default {
  commands: {
    dump: ['Show the PKCS#15 structure of a token, a card or an export', () => import('./dump.js')],
    export: ['Write the PKCS#15 files of a token into a directory', () => import('./export.js')],
    serve: ['Put a token into a virtual reader, as a smart card', () => import('./serve.js')],
  },
} satisfies Group;
