export type { Applicant } from './applicant.js';
export { type CaInfo, type ChainLink, describeCa } from './describe.js';
export { initCa, type InitCaOptions } from './init.js';
export { installCaCertificate, type InstallCaOptions } from './install.js';
export {
  issueCertificate,
  issueCertificates,
  type IssuedCertificate,
  type IssueOptions,
  type IssueResult,
  type IssueTerms,
} from './issue.js';
export type { CaAccess } from './key-access.js';
export type { Finding } from './lint/findings.js';
export { getIssued, type ListedCertificate, type ListFilter, listIssued } from './list.js';
export type { CaUrls } from './template/extension-values.js';
export { templateNames } from './template/load.js';
export { recoverCa, type RecoverOptions } from './audit/recover.js';
export { type AuditVerdict, type LoggedAct, readAudit, verifyAudit } from './audit/verify.js';
export { backupCa, type BackupInfo, restoreCa } from './backup.js';
export { type Crl, type CrlOptions, crlPem, signCrls } from './crl/sign.js';
export { presignOcsp, type PresignOptions } from './ocsp/presign.js';
export { serveOcsp, type ServeOcspOptions } from './ocsp/server.js';
export { exportCa, type ExportCaOptions } from './openssl/export.js';
export { importCa, type ImportCaOptions, type ImportReport } from './openssl/import.js';
export type { Reissued } from './reissue/copy.js';
export { crossSign, type CrossSignOptions } from './reissue/cross-sign.js';
export { renewCa, renewCertificate, type RenewOptions } from './reissue/renew.js';
export { type Rollover, rolloverCa, type RolloverOptions } from './reissue/rollover.js';
export { reportCa } from './report/report.js';
export { releaseCertificate, type Revocation, revokeCertificate, type RevokeOptions } from './revoke.js';
export type { IssuedSelector } from './select.js';
export { caStatus, type StatusCheck, type StatusOptions } from './status.js';
export type { Reason } from './store/revocations.js';
