export { type Certificate, certificatePem, readCertificate, readCertificates } from './certificate.js';
export { csrPem } from './csr.js';
export type { Input, InputSource } from './files.js';
export type { HashName } from './key-type.js';
export { formatName } from './name.js';
export { encodePublicKey, type PublicKeyFormat } from './public-key-export.js';
export type { PublicKey } from './public-key.js';
export type { RsaPadding, SignatureAlgorithm, Signer, SigningOptions } from './signature.js';
