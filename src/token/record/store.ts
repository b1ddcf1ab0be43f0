import { headOf } from '../pins/family.js';
import type { Token } from '../token.js';
import { emptyRecord, type TokenRecord } from './model.js';
import { loadRecord, saveRecord, slotKeepsRecord } from './object.js';

/** False for a card that OpenSC drives. */
export function keepsRecord(token: Token): boolean {
  return slotKeepsRecord(token.slot);
}

/** The record of the token and its siblings; an empty one if there is none. Needs no login. */
export function readRecord(token: Token): TokenRecord {
  return loadRecord(headOf(token.slot)) ?? emptyRecord();
}

/** Stores a changed record, and says whether the token keeps one. Logs in where the device wants that. */
export async function updateRecord(token: Token, change: (record: TokenRecord) => TokenRecord): Promise<boolean> {
  if (!keepsRecord(token)) return false;
  if (!token.device.emulatesCardPins) await token.login();
  saveRecord(headOf(token.slot), change(readRecord(token)));
  return true;
}
