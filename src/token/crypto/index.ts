export { decryptRaw, type RawPadding, signRaw } from './raw.js';
