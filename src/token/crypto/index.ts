export { decryptFile, encryptFile, type FileCryptOptions, type Recipient } from './encrypt-file.js';
export { decryptRaw, type RawPadding, signRaw } from './raw.js';
export { signFile, verifyFile } from './sign-file.js';
