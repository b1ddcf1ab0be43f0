/** What a PKCS#15 card knows and PKCS#11 has no place for. IDs are in lower-case hex. */
import { DEFAULT_PIN_POLICY, type PinPolicy, type PinRule } from '../pin-policy.js';

export const FIRST_AUTH_ID = '01';
export const SO_AUTH_ID = 'ff';
export const DEFAULT_PIN_LABEL = 'User PIN';

/** The SO PIN, encrypted so that a PUK opens it. See pins/seal.ts. */
export interface Seal {
  salt: Buffer;
  publicKey: Buffer;
  /** One; while the SO PIN is being changed, one for each value that it may have. */
  boxes: SealBox[];
}

export interface SealBox {
  senderKey: Buffer;
  ciphertext: Buffer;
  /** Shows that someone who knew this SO PIN chose the seal's public key. */
  voucher: Buffer;
}

export interface PukRecord {
  authId?: string | undefined;
  label?: string | undefined;
  /** In place of the policy's. */
  rule?: PinRule | undefined;
  /** Absent where the PUK is itself the PKCS#11 SO PIN. */
  seal?: Seal | undefined;
}

export interface PinRecord {
  authId: string;
  label: string;
  /** In place of the policy's. */
  rule?: PinRule | undefined;
  puk?: PukRecord | undefined;
}

/** For EF.TokenInfo, in place of what the module reports. */
export interface CardIdentity {
  manufacturer?: string | undefined;
  serial?: string | undefined;
  lastUpdate?: Date | undefined;
}

export const CARD_FILES = ['odf', 'tokenInfo', 'unusedSpace', 'aodf', 'prkdf', 'pukdf', 'skdf', 'cdf', 'dodf'] as const;
export type CardFile = (typeof CARD_FILES)[number];

export const ID_STYLES = ['mozilla', 'rfc2459', 'native'] as const;

/** How a profile lays the card out. What it leaves out has OpenSC's default. */
export interface CardLayout {
  aid?: string | undefined;
  /** The file ID of the application's directory. */
  directory?: string | undefined;
  files?: { [File in CardFile]?: string | undefined } | undefined;
  idStyle?: (typeof ID_STYLES)[number] | undefined;
  directCertificates?: boolean | undefined;
  encodeDfLength?: boolean | undefined;
  /** Whether TokenInfo has a lastUpdate field. */
  lastUpdate?: boolean | undefined;
}

export interface ObjectNote {
  /** Uses of a key for each entry of the PIN. */
  userConsent?: number | undefined;
  /** The name of the key's container in a Windows minidriver. */
  containerGuid?: string | undefined;
  nonRepudiation?: boolean | undefined;
  /** The size of a restored AES key, which SoftHSM2 does not keep. */
  bits?: number | undefined;
}

export interface NoteRecord {
  authId: string;
  class: string;
  /** The object's ID; its label where it has none. */
  name: string;
  note: ObjectNote;
}

/** One for a token and its siblings together. It is public: reading it needs no PIN. */
export interface TokenRecord {
  policy: PinPolicy;
  /** The token's own PIN first, then those of its siblings. Empty on a token that another tool set up. */
  pins: PinRecord[];
  soPuk?: PukRecord | undefined;
  /** A change of the SO PIN was begun, so each sibling has either the old one or the new one. */
  soPinChanging?: boolean | undefined;
  tokenInfo: CardIdentity;
  layout: CardLayout;
  finalized: boolean;
  notes: NoteRecord[];
  /** On a sibling token, whose record says nothing else. */
  siblingOf?: { serial: string; authId: string } | undefined;
}

export function emptyRecord(): TokenRecord {
  return { policy: DEFAULT_PIN_POLICY, pins: [], tokenInfo: {}, layout: {}, finalized: false, notes: [] };
}
