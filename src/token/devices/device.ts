import type { InputSource } from '../../formats/files.js';
import type { PrivateKeyFile } from '../../formats/private-key.js';
import type { RestoreKeyOptions } from '../edit/backup.js';
import type { ImportKeyOptions } from '../edit/import-key.js';
import type { ObjectChange, Write } from '../edit/writes.js';
import type { InitSecrets, InitTokenOptions } from '../init.js';
import type { TokenKey } from '../keys.js';
import type { ObjectSelector } from '../objects.js';
import type { PinRole } from '../pin-attempt.js';
import type { TokenInfo } from '../slots.js';
import type { Token } from '../token.js';

export type DeviceIdentity = Pick<TokenInfo, 'manufacturer' | 'model' | 'serial' | 'moduleLabel'>;

/** Each completes "It cannot …". */
export type Ability =
  | 'be initialized'
  | 'be erased'
  | 'be initialized without its PIN'
  | 'unblock its PIN'
  | 'generate keys'
  | 'import keys'
  | 'back up keys'
  | 'store a public key by itself'
  | 'store certificates'
  | 'mark a certificate as trusted'
  | 'store data'
  | 'delete objects'
  | 'relabel objects'
  | 'use a key without the PIN'
  | 'ask for the PIN at each use'
  | 'record PKCS#15 details of a key';

/** What a module would accept, or fail on too late. */
export interface DeviceLimits {
  /** As `formatKeyType` writes them. */
  keyTypes?: readonly string[];
  certificateBytes?: number;
  dataBytes?: number;
  labelBytes?: number;
  objects?: number;
  /** The most wrong tries that a PIN of some length may be given. */
  pinTries?: (length: number) => number;
}

/** What sets a family of tokens apart. Code outside devices/ asks these questions and never tests a name. */
export interface Device {
  /** As profiles and `--device` write it. */
  name: string;
  title: string;
  /** What it cannot do, each with the way out. */
  cannot: Partial<Record<Ability, string>>;
  limits: DeviceLimits;
  /** Whether wrong PINs ever lock it. */
  enforcesRetryLimits: boolean;
  /**
   * Whether it is given what PKCS#11 lacks: PUKs as seals in the record, and further user PINs as sibling tokens.
   * That takes a device that never locks, makes tokens on demand, and writes public objects without a login.
   */
  emulatesCardPins: boolean;
  /** Whether several sessions sign faster than one. */
  signsInParallel?: boolean;
  /** Set where the SO PIN must be exactly so many hex digits. */
  soPinHexDigits?: number;
  /** An SO login succeeds with any SO PIN, which is checked only when it is used. */
  checksSoPinLate?: boolean;
  /** A key, its public key and its certificate are one thing on it, with one label. */
  joinsKeyObjects?: boolean;
  /** Keys come and go only under its DKEK, whatever their attributes say. */
  hasDkek?: boolean;
  /** Set where the keys are fixed, and spread over slots that share one PIN: the auth ID of the slot with a key. */
  authIdOfKey?: (key: ObjectSelector) => string | undefined;
  /** Whether the card may forget its PIN after each use of the key with this ID. */
  forgetsPinAfter?: (id: string) => boolean;
  /** What the card itself says, in place of what the module does. */
  probe?: (info: TokenInfo) => Promise<Partial<TokenInfo>>;
  /** Loads the code for what PKCS#11 cannot do on it. */
  driver?: () => Promise<Driver>;
  recognises(identity: DeviceIdentity): boolean;
  /** The label that the owner gave, from the one that the module shows. */
  ownLabel(moduleLabel: string): string;
  /** Why the token could not have this PIN, as the end of "The PIN …". */
  pinProblem(role: PinRole, pin: string, limits: Pick<TokenInfo, 'minPinLength' | 'maxPinLength'>): string | undefined;
  /** Destroys everything on the token. `removed` says that the token itself is gone too. */
  erase(token: Token): Promise<{ removed: boolean }>;
}

/** The steps that reach a card past its module. All that write end with `Token.reload`, which outdates object handles. */
export interface Driver {
  /** Checks everything, and returns the step that writes. */
  prepareInit(
    info: TokenInfo,
    secrets: InitSecrets,
    options: InitTokenOptions,
  ): Promise<(token: Token) => Promise<void>>;
  erase(token: Token): Promise<void>;
  /** Finishes what a stop has left half done. */
  afterLogin(token: Token): Promise<void>;
  /** Stores a certificate in the place of whatever has its ID. */
  storeCertificate(token: Token, write: Write): Promise<void>;
  /** Takes a key's certificate away, and leaves its public key. */
  removeCertificate(token: Token, id: string): Promise<void>;
  importKey(
    token: Token,
    file: PrivateKeyFile,
    settings: ImportKeyOptions & { label: string; id: string },
  ): Promise<void>;
  backupKey(token: Token, key: TokenKey): Promise<Buffer>;
  restoreKey(token: Token, file: InputSource, options: RestoreKeyOptions): Promise<ObjectChange[]>;
}
