export {
  type CertificateInfo,
  describeCertificate,
  findCertificate,
  listCertificates,
  type TokenCertificate,
} from './certificates.js';
export { describeToken, type TokenContents } from './contents.js';
export { type DataSelector, findData, listData, putData, type PutDataOptions, type TokenData } from './data.js';
export { type Check, diagnoseReaders, diagnoseTokens } from './diagnose.js';
export { backupKey, type BackupOptions, restoreKey, type RestoreKeyOptions } from './edit/backup.js';
export { deleteObjects, withChain, withCompanions } from './edit/delete.js';
export {
  importCertificates,
  type ImportCertificatesOptions,
  storeCertificate,
  type StoreCertificateOptions,
  updateCertificate,
} from './edit/import-certificates.js';
export { importKey, type ImportKeyOptions, importPublicKey } from './edit/import-key.js';
export { relabelObjects } from './edit/relabel.js';
export { importSecretKey } from './edit/secret-keys.js';
export type { EditOptions, ObjectChange } from './edit/writes.js';
export { type EraseResult, eraseToken } from './erase.js';
export { checkGenerateKey, generateKey, type GenerateKeyOptions } from './generate-key.js';
export { initToken, type InitTokenOptions } from './init.js';
export { createCsr, type CreateCsrOptions } from './key-csr.js';
export type { KeySettings } from './key-settings.js';
export { describeKey, findKey, findPublicKey, type KeyInfo, type KeyUsage, listKeys, type TokenKey } from './keys.js';
export { findModules } from './module-paths.js';
export { findObjects, type ObjectClass, type ObjectSelector, type TokenObject } from './objects.js';
export type { PinKind, PinPolicy, PinRule } from './pin-policy.js';
export { createPrivateSoftHsm } from './private-softhsm.js';
export type { CardIdentity, CardLayout, ObjectNote } from './record/model.js';
export { listTokens, type ListTokensOptions, type TokenSelector } from './select.js';
export { type TokenSigner, tokenSigner } from './signer.js';
export type { PinState, TokenInfo } from './slots.js';
export { openToken, type Token, type TokenOptions, type TokenSecrets, withToken } from './token.js';
export { formatPkcs11Uri, parsePkcs11Uri, type Pkcs11Uri } from './uri.js';
export { checkToken } from './check.js';
export { finalizeToken, touchToken } from './record/marks.js';
export { createDkekShare, type CreateDkekShareOptions } from './dkek/create.js';
export { importDkekShares, readDkekStatus } from './dkek/import.js';
export type { DkekOptions } from './dkek/shares.js';
