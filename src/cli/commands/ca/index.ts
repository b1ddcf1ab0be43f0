import type { Group } from '../../command.js';

export default {
  commands: {
    init: ['Create a root CA, or a subordinate and its request', () => import('./init.js')],
    install: ['Give a subordinate CA the certificate that its issuer signed', () => import('./install.js')],
    issue: ['Issue certificates for requests', () => import('./issue.js')],
    list: ['List what a CA has issued', () => import('./list.js')],
    get: ['Write an issued certificate again', () => import('./get.js')],
    show: ['Show a CA, its key and its chain', () => import('./show.js')],
    templates: ['List the certificate templates', () => import('./templates.js')],
  },
} satisfies Group;
