import type { Group } from '../command.js';

const commands: Group = {
  commands: {
    demo: ['Make a root CA, an issuing CA and a certificate on a private SoftHSM2', () => import('./demo.js')],
    doctor: ['Check modules, tokens and readers, and name the cure for what is missing', () => import('./doctor.js')],
    softhsm: ['Make a private SoftHSM2 store, and print the settings that select it', () => import('./softhsm.js')],
    plan: ['Show what a profile would change on a token', () => import('./profile/plan.js')],
    apply: ['Make a token match a profile', () => import('./profile/apply.js')],
    profile: ['List and show profiles', () => import('./profile/index.js')],
    token: ['List, show, initialize and erase tokens', () => import('./token/index.js')],
    pin: ['Check, add, change and unblock PINs', () => import('./pin/index.js')],
    key: ['Generate, import, list and back up keys', () => import('./key/index.js')],
    cert: ['Store and export certificates on a token', () => import('./cert/index.js')],
    data: ['Store and read data on a token', () => import('./data/index.js')],
    sign: ['Sign a file', () => import('./crypto/sign.js')],
    verify: ['Check the signature of a file', () => import('./crypto/verify.js')],
    encrypt: ['Encrypt a file to an RSA key', () => import('./crypto/encrypt.js')],
    decrypt: ['Decrypt a file with a key on the token', () => import('./crypto/decrypt.js')],
    ca: ['Run a root or subordinate certificate authority', () => import('./ca/index.js')],
    pkcs15: ['Show a token as PKCS#15, or serve it as a smart card', () => import('./pkcs15/index.js')],
    card: ['Look into smart cards over PC/SC', () => import('./card/index.js')],
    completion: ['Print the script that completes commands in your shell', () => import('./completion.js')],
    'pkcs15-init': ["OpenSC's pkcs15-init, on any token", () => import('../compat/pkcs15-init/command.js')],
    'pkcs15-crypt': ["OpenSC's pkcs15-crypt, on any token", () => import('../compat/pkcs15-crypt.js')],
    'opensc-explorer': ["OpenSC's opensc-explorer", () => import('../compat/opensc-explorer.js')],
  },
};

export default commands;
