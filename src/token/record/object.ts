/** The data object that holds the record of one PKCS#11 token. */
import { inContext, isTokensmithError, TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import { ck } from '../constants.js';
import { OWN_APPLICATION } from '../data.js';
import { type Handle, Session } from '../session.js';
import type { Slot } from '../slots.js';
import { decodeRecord, encodeRecord, type StoredRecord } from './encoding.js';
import type { TokenRecord } from './model.js';

const LABEL = 'tokensmith record';
const ATTRIBUTES = { CKA_CLASS: ck.CKO_DATA, CKA_TOKEN: true, CKA_LABEL: LABEL, CKA_APPLICATION: OWN_APPLICATION };

/** A card that OpenSC drives has a PKCS#15 structure of its own, and gets no copy. */
export function slotKeepsRecord({ info, module }: Slot): boolean {
  return !info.model.startsWith('PKCS#15') && !module.isOpenSc;
}

export function loadRecord(slot: Slot): TokenRecord | undefined {
  if (!slotKeepsRecord(slot)) return undefined;
  return withSession(slot, (session) => newest(slot, session, session.find(ATTRIBUTES))?.record);
}

/** The new copy is made before the old one goes, so a stop in between loses nothing. */
export function saveRecord(slot: Slot, record: TokenRecord): void {
  withSession(slot, (session) => {
    const outdated = session.find(ATTRIBUTES);
    const generation = (newest(slot, session, outdated)?.generation ?? 0) + 1;
    session.create({ ...ATTRIBUTES, CKA_PRIVATE: false, CKA_VALUE: encodeRecord({ generation, record }) });
    for (const handle of outdated) session.destroy(handle);
  });
}

function newest(slot: Slot, session: Session, handles: Handle[]): StoredRecord | undefined {
  const subject = `The record on token ${quoted(slot.info.label)} cannot be read`;
  const copies: StoredRecord[] = [];
  let damage: TokensmithError | undefined;
  for (const handle of handles) {
    const value = session.read(handle, 'CKA_VALUE');
    // A stop inside the module can leave an object that has no value yet.
    if (!value?.length) continue;
    try {
      copies.push(decodeRecord(value));
    } catch (error) {
      if (!isTokensmithError(error, 'INVALID_INPUT')) throw inContext(subject, error);
      damage = error;
    }
  }
  if (damage && copies.length === 0) {
    throw new TokensmithError('TOKEN_ERROR', `${subject}: ${damage.message}`, {
      hint: `Keys and PINs are not affected. Restore the token from a copy, or delete the data object "${LABEL}" with pkcs11-tool, which drops the PUKs and the PIN rules.`,
      cause: damage,
    });
  }
  return copies.sort((a, b) => b.generation - a.generation)[0];
}

function withSession<T>(slot: Slot, work: (session: Session) => T): T {
  const session = new Session(slot);
  try {
    return work(session);
  } finally {
    session.close();
  }
}
