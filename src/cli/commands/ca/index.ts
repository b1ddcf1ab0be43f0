import type { Group } from '../../command.js';

const audit: Group = {
  commands: {
    show: ['Print the log', () => import('./audit-show.js')],
    verify: ['Check the log against itself, the store and the token', () => import('./audit-verify.js')],
    recover: ['Make an outdated copy the true one, after a real loss', () => import('./audit-recover.js')],
  },
};

const ocsp: Group = {
  commands: {
    sign: ['Sign responses into files that a web server can serve', () => import('./ocsp-sign.js')],
    serve: ['Answer OCSP requests over HTTP', () => import('./ocsp-serve.js')],
  },
};

export default {
  commands: {
    init: ['Create a root CA, or a subordinate and its request', () => import('./init.js')],
    install: ['Give a subordinate CA the certificate that its issuer signed', () => import('./install.js')],
    issue: ['Issue certificates for requests', () => import('./issue.js')],
    list: ['List what a CA has issued', () => import('./list.js')],
    get: ['Write an issued certificate again', () => import('./get.js')],
    show: ['Show a CA, its key and its chain', () => import('./show.js')],
    templates: ['List the certificate templates', () => import('./templates.js')],
    revoke: ['Revoke a certificate, or put it on hold', () => import('./revoke.js')],
    release: ['End the hold on a certificate', () => import('./release.js')],
    crl: ['Sign a revocation list', () => import('./crl.js')],
    ocsp: ['Sign or serve OCSP responses', () => Promise.resolve({ default: ocsp })],
    status: ['Say what has expired or soon will', () => import('./status.js')],
    renew: ['Renew a certificate, or the CA itself, with the same key', () => import('./renew.js')],
    rollover: ['Give the CA a new key', () => import('./rollover.js')],
    'cross-sign': ['Certify another CA under its own name and key', () => import('./cross-sign.js')],
    audit: ['Show and verify the audit log', () => Promise.resolve({ default: audit })],
    report: ['Write a page to print after a ceremony', () => import('./report.js')],
    backup: ['Write the CA into one verified file', () => import('./backup.js')],
    restore: ['Make a CA from its backup', () => import('./restore.js')],
    import: ['Adopt an `openssl ca` or easy-rsa directory', () => import('./import.js')],
    export: ['Write a directory that `openssl ca` can run from', () => import('./export.js')],
  },
} satisfies Group;
