/**
 * PKCS#15 v1.1 as plain data, fit for JSON. IDs, paths and other bytes are lower-case hex; times are GeneralizedTime
 * text. In each list of flags, the position of a name is the number of its bit.
 */

export const TOKEN_FLAGS = ['readOnly', 'loginRequired', 'prnGeneration', 'eidCompliant'] as const;
export const OBJECT_FLAGS = ['private', 'modifiable'] as const;
// prettier-ignore
export const PIN_FLAGS = [
  'caseSensitive', 'local', 'changeDisabled', 'unblockDisabled', 'initialized', 'needsPadding', 'unblockingPin',
  'soPin', 'disableAllowed', 'integrityProtected', 'confidentialityProtected', 'exchangeRefData',
] as const;
export const PIN_ENCODINGS = ['bcd', 'ascii-numeric', 'utf8', 'half-nibble-bcd', 'iso9564-1'] as const;
// prettier-ignore
export const USAGE_FLAGS = [
  'encrypt', 'decrypt', 'sign', 'signRecover', 'wrap', 'unwrap', 'verify', 'verifyRecover', 'derive', 'nonRepudiation',
] as const;
export const ACCESS_FLAGS = ['sensitive', 'extractable', 'alwaysSensitive', 'neverExtractable', 'local'] as const;
// prettier-ignore
export const ACCESS_MODES = [
  'read', 'update', 'execute', 'delete', 'attribute', 'sign', 'verify', 'decipher', 'encipher',
  'internalAuthenticate', 'externalAuthenticate',
] as const;
// prettier-ignore
export const OPERATIONS = [
  'computeChecksum', 'computeSignature', 'verifyChecksum', 'verifySignature', 'encipher', 'decipher', 'hash',
  'generateKey',
] as const;

// In these lists, the position of a name follows from its tag.
// prettier-ignore
export const DIRECTORY_KINDS = [
  'privateKeys', 'publicKeys', 'trustedPublicKeys', 'secretKeys', 'certificates', 'trustedCertificates',
  'usefulCertificates', 'dataObjects', 'authObjects',
] as const;
export const AUTH_TYPES = ['pin', 'biometric', 'auth-key', 'external'] as const;
export const KEY_PAIR_TYPES = ['rsa', 'ec', 'dh', 'dsa', 'kea', 'generic'] as const;
// prettier-ignore
export const SECRET_KEY_TYPES = [
  'generic', 'rc2', 'rc4', 'des', 'des2', 'des3', 'cast', 'cast3', 'cast128', 'rc5', 'idea', 'skipjack', 'baton',
  'juniper', 'rc6',
] as const;
export const CERTIFICATE_TYPES = ['x509', 'x509-attribute', 'spki', 'pgp', 'wtls', 'x9-68', 'cv'] as const;
export const DATA_TYPES = ['opaque', 'external', 'oid'] as const;

export type DirectoryKind = (typeof DIRECTORY_KINDS)[number];
export type UsageFlag = (typeof USAGE_FLAGS)[number];
export type AccessFlag = (typeof ACCESS_FLAGS)[number];
export type PinFlag = (typeof PIN_FLAGS)[number];

/** A file, or `length` bytes of it from `index`. */
export interface FilePath {
  /** File IDs, one after another. */
  path: string;
  index?: number | undefined;
  length?: number | undefined;
  /** The application in which `path` starts. */
  aid?: string | undefined;
}

/** In a file, in the directory entry itself, or elsewhere (a URL, or enveloped), which is kept as its DER. */
export type ObjectValue = FilePath | { direct: string } | { other: string };

/** An entry of EF.DIR. */
export interface CardApplication {
  aid: string;
  label?: string | undefined;
  path?: string | undefined;
  oid?: string | undefined;
  /** These three are given where the files do not have their usual IDs. */
  odf?: FilePath | undefined;
  tokenInfo?: FilePath | undefined;
  unusedSpace?: FilePath | undefined;
}

/** An entry of the ODF. */
export interface DirectoryEntry {
  kind: DirectoryKind;
  value: ObjectValue;
}

export interface AlgorithmInfo {
  reference: number;
  /** A PKCS#11 mechanism. */
  mechanism: number;
  /** Their DER. */
  parameters: string;
  operations: (typeof OPERATIONS)[number][];
  oid?: string | undefined;
  cardReference?: number | undefined;
}

export interface Pkcs15TokenInfo {
  version: number;
  serial?: string | undefined;
  manufacturer?: string | undefined;
  label?: string | undefined;
  flags: (typeof TOKEN_FLAGS)[number][];
  algorithms?: AlgorithmInfo[] | undefined;
  issuer?: string | undefined;
  holder?: string | undefined;
  lastUpdate?: string | undefined;
  language?: string | undefined;
}

export interface UnusedSpace {
  path: FilePath;
  authId?: string | undefined;
}

export interface AccessRule {
  modes: (typeof ACCESS_MODES)[number][];
  /** Absent where the condition is something other than one PIN. */
  authId?: string | undefined;
}

export interface CommonObject {
  label?: string | undefined;
  flags: (typeof OBJECT_FLAGS)[number][];
  /** The PIN that guards this object. For a PIN, the one that unblocks it. */
  authId?: string | undefined;
  /** How many uses one entry of the PIN allows. */
  userConsent?: number | undefined;
  accessRules?: AccessRule[] | undefined;
}

export interface PinObject extends CommonObject {
  type: 'pin';
  /** What other objects give as their `authId`. */
  id: string;
  pinFlags: PinFlag[];
  encoding: (typeof PIN_ENCODINGS)[number];
  minLength: number;
  storedLength: number;
  maxLength?: number | undefined;
  /** P2 of the VERIFY command. */
  reference: number;
  padding?: string | undefined;
  lastChange?: string | undefined;
  path?: FilePath | undefined;
}

export interface OtherAuthObject extends CommonObject {
  type: Exclude<(typeof AUTH_TYPES)[number], 'pin'>;
  id: string;
  /** The DER of the attributes of its type. */
  attributes: string;
}

export type AuthObject = PinObject | OtherAuthObject;

export interface CommonKey extends CommonObject {
  id: string;
  usage: UsageFlag[];
  /** The card itself can compute with it. */
  native: boolean;
  access?: AccessFlag[] | undefined;
  reference?: number | undefined;
  /** References into the algorithms of TokenInfo. */
  algorithms?: number[] | undefined;
  bits?: number | undefined;
  value: ObjectValue;
}

/** A private or a public key. */
export interface AsymmetricKeyObject extends CommonKey {
  type: (typeof KEY_PAIR_TYPES)[number];
  /** The DER of a name. */
  subject?: string | undefined;
  /** The OID of a named curve. */
  curve?: string | undefined;
}

export interface SecretKeyObject extends CommonKey {
  /** AES is `generic`, with a reference to an AES algorithm. */
  type: (typeof SECRET_KEY_TYPES)[number];
}

export interface CertificateObject extends CommonObject {
  type: (typeof CERTIFICATE_TYPES)[number];
  id: string;
  authority: boolean;
  value: ObjectValue;
}

export interface DataObject extends CommonObject {
  type: (typeof DATA_TYPES)[number];
  application?: string | undefined;
  oid?: string | undefined;
  value: ObjectValue;
}

/** What the six kinds of directory file hold: AODF, PrKDF, PuKDF, SKDF, CDF and DODF. */
export interface Pkcs15Objects {
  authObjects: AuthObject[];
  privateKeys: AsymmetricKeyObject[];
  publicKeys: AsymmetricKeyObject[];
  secretKeys: SecretKeyObject[];
  certificates: CertificateObject[];
  dataObjects: DataObject[];
}

/** A whole PKCS#15 application. Its paths are absolute. */
export interface Pkcs15Structure extends Pkcs15Objects {
  /** All of EF.DIR. */
  applications: CardApplication[];
  tokenInfo: Pkcs15TokenInfo;
  /** The ODF. */
  directories: DirectoryEntry[];
  unusedSpace: UnusedSpace[];
}
