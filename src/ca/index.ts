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
export { getIssued, type ListedCertificate, listIssued } from './list.js';
export type { CaUrls } from './template/extension-values.js';
export { templateNames } from './template/load.js';
