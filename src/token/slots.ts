import type { DkekStatus } from '../card/smartcard-hsm.js';
import { isTokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import type { Interaction } from '../interaction.js';
import { deviceOf } from './devices/index.js';
import { ck } from './constants.js';
import { namesSoftHsm } from './module-paths.js';
import { type Pkcs11Module, unpadded } from './module.js';
import { hasReturnCode } from './return-codes.js';
import { formatPkcs11Uri } from './uri.js';

/** `low`: a wrong try was made since the last right one. */
export type PinState = 'ok' | 'low' | 'final-try' | 'locked' | 'not-set';

/** What a token says about itself without a login. */
export interface TokenInfo {
  /** The label as its owner gave it. */
  label: string;
  /** The label as the module shows it, with whatever the module appends. */
  moduleLabel: string;
  serial: string;
  manufacturer: string;
  model: string;
  /** The name of its device family. */
  device: string;
  module: string;
  /** For a card, the name of its reader. */
  slot: string;
  initialized: boolean;
  userPin: PinState;
  soPin: PinState;
  minPinLength: number;
  maxPinLength: number;
  pinPad: boolean;
  loginRequired: boolean;
  writeProtected: boolean;
  uri: string;
  /** The rest comes from the card itself, where it tells. A PIN that is verified hides its counter. */
  triesLeft?: { user: number | undefined; so: number | undefined };
  dkek?: DkekStatus;
  /** It is empty and has no label, so it counts as blank for whoever has its SO PIN. */
  unclaimed?: boolean;
  /** It is empty, and waits for DKEK shares. */
  unfinished?: boolean;
}

/** A token where it is now. Slot handles change between runs, so one is never stored. */
export interface Slot {
  module: Pkcs11Module;
  handle: Buffer;
  info: TokenInfo;
}

/** What cards have said about themselves, by reader and serial number. Asking them takes too long to do each time. */
const probed = new Map<string, Partial<TokenInfo>>();

function probeKey({ slot, serial }: TokenInfo): string {
  return `${slot}\0${serial}`;
}

/** Asks a card for what its module does not tell. `readTokenInfo` includes the answer from then on. */
export async function probeSlot({ module, handle, info }: Slot): Promise<void> {
  const { probe } = deviceOf(info);
  if (!probe) return;
  probed.delete(probeKey(info));
  probed.set(probeKey(info), await probe(readTokenInfo(module, handle)));
}

/** Without PC/SC a card still signs, so that is only a warning here. */
export async function probeCards(module: Pkcs11Module, onWarning: Interaction['onWarning']): Promise<void> {
  if (namesSoftHsm(module.path)) return;
  for (const slot of readSlots(module)) {
    await probeSlot(slot).catch((error: unknown) => {
      if (!isTokensmithError(error)) throw error;
      onWarning?.(`The true state of token ${quoted(slot.info.label)} and its PINs is unknown: ${error.message}`);
    });
  }
}

export function readSlots(module: Pkcs11Module): Slot[] {
  return module.api.C_GetSlotList(true).flatMap((handle) => {
    try {
      return [{ module, handle, info: readTokenInfo(module, handle) }];
    } catch (error) {
      // A bank card in another reader must not hide the token that is wanted.
      if (hasReturnCode(error, 'CKR_TOKEN_NOT_RECOGNIZED', 'CKR_TOKEN_NOT_PRESENT', 'CKR_DEVICE_REMOVED')) return [];
      throw error;
    }
  });
}

export function readTokenInfo(module: Pkcs11Module, handle: Buffer): TokenInfo {
  const token = module.api.C_GetTokenInfo(handle);
  const has = (flag: number): boolean => (token.flags & flag) !== 0;
  const state = (isSet: number, locked: number, finalTry: number, low: number): PinState => {
    if (!has(isSet)) return 'not-set';
    if (has(locked)) return 'locked';
    if (has(finalTry)) return 'final-try';
    return has(low) ? 'low' : 'ok';
  };
  const identity = {
    serial: unpadded(token.serialNumber),
    manufacturer: unpadded(token.manufacturerID),
    model: unpadded(token.model),
  };
  const moduleLabel = unpadded(token.label);
  const device = deviceOf({ ...identity, moduleLabel });
  const info = {
    label: device.ownLabel(moduleLabel),
    moduleLabel,
    ...identity,
    device: device.name,
    module: module.path,
    slot: unpadded(module.api.C_GetSlotInfo(handle).slotDescription),
    initialized: has(ck.CKF_TOKEN_INITIALIZED),
    userPin: state(
      ck.CKF_USER_PIN_INITIALIZED,
      ck.CKF_USER_PIN_LOCKED,
      ck.CKF_USER_PIN_FINAL_TRY,
      ck.CKF_USER_PIN_COUNT_LOW,
    ),
    soPin: state(ck.CKF_TOKEN_INITIALIZED, ck.CKF_SO_PIN_LOCKED, ck.CKF_SO_PIN_FINAL_TRY, ck.CKF_SO_PIN_COUNT_LOW),
    minPinLength: token.minPinLen,
    maxPinLength: token.maxPinLen,
    pinPad: has(ck.CKF_PROTECTED_AUTHENTICATION_PATH),
    loginRequired: has(ck.CKF_LOGIN_REQUIRED),
    writeProtected: has(ck.CKF_WRITE_PROTECTED),
    uri: formatPkcs11Uri({ ...identity, token: moduleLabel }),
  };
  return { ...info, ...probed.get(probeKey(info)) };
}

/** A slot is named after its reader, and a long name is cut and ends in dots. */
export function isInReader({ slot }: Pick<TokenInfo, 'slot'>, reader: string): boolean {
  return slot === reader || (slot.length >= 60 && reader.startsWith(slot.replace(/\.\.\.$/, '')));
}
