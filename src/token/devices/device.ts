import type { PinRole } from '../pin-attempt.js';
import type { TokenInfo } from '../slots.js';
import type { Token } from '../token.js';

export type DeviceIdentity = Pick<TokenInfo, 'manufacturer' | 'model' | 'serial' | 'moduleLabel'>;

/** What sets a family of tokens apart. Code outside devices/ asks these questions and never tests a name. */
export interface Device {
  /** As profiles and `--device` write it. */
  name: string;
  title: string;
  /** Whether wrong PINs ever lock it. */
  enforcesRetryLimits: boolean;
  /**
   * Whether it is given what PKCS#11 lacks: PUKs as seals in the record, and further user PINs as sibling tokens.
   * That takes a device that never locks, makes tokens on demand, and writes public objects without a login.
   */
  emulatesCardPins: boolean;
  /** Whether it has room for data objects, and so for the head of a CA's audit log. */
  storesData: boolean;
  /** Set where the SO PIN must be exactly so many hex digits. */
  soPinHexDigits?: number;
  recognises(identity: DeviceIdentity): boolean;
  /** The label that the owner gave, from the one that the module shows. */
  ownLabel(moduleLabel: string): string;
  /** Why the token could not have this PIN, as the end of "The PIN …". */
  pinProblem(role: PinRole, pin: string, limits: Pick<TokenInfo, 'minPinLength' | 'maxPinLength'>): string | undefined;
  /** Destroys everything on the token. `removed` says that the token itself is gone too. */
  erase(token: Token): Promise<{ removed: boolean }>;
}
