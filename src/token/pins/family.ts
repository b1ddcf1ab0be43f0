/**
 * PKCS#11 has one user PIN for each token, so a card with several is a family of tokens: on SoftHSM2 a head and
 * the siblings whose records point to it, elsewhere the slots that the module shows for one card.
 */
import { TokensmithError } from '../../errors.js';
import { parseHex } from '../../formats/hex.js';
import { quoted } from '../../formats/text.js';
import { deviceOf } from '../devices/index.js';
import { FIRST_AUTH_ID, type TokenRecord } from '../record/model.js';
import { loadRecord } from '../record/object.js';
import { readSlots, type Slot } from '../slots.js';

export interface Member {
  authId: string;
  slot: Slot;
}

const MAX_AUTH_ID_BYTES = 16;

/** Takes `1` for `01`, as OpenSC's manuals write it. */
export function parseAuthId(text: string): string {
  const id = parseHex(/^[0-9a-f]$/i.test(text) ? `0${text}` : text, 'The auth ID');
  if (id.length <= MAX_AUTH_ID_BYTES) return id.toString('hex');
  throw new TokensmithError('INVALID_INPUT', `An auth ID has at most ${MAX_AUTH_ID_BYTES} bytes`, {
    hint: 'The usual ones are 01, 02 and so on.',
  });
}

export function numberedAuthId(number: number): string {
  return number.toString(16).padStart(2, '0');
}

export function isSameSlot(a: Slot, b: Slot): boolean {
  return a.module === b.module && a.handle.equals(b.handle);
}

/** Only a token whose label names a PIN is looked into, which keeps large stores quick. */
function namesPin({ info }: Slot): boolean {
  return info.initialized && /\(.*\)$/.test(info.moduleLabel);
}

function linkOf(slot: Slot): TokenRecord['siblingOf'] {
  return namesPin(slot) && deviceOf(slot.info).emulatesCardPins ? loadRecord(slot)?.siblingOf : undefined;
}

/** Some modules give all their tokens one serial number, so the reader has to agree too. */
function isSameCard(a: Slot, b: Slot): boolean {
  return (
    a.module === b.module &&
    namesPin(a) &&
    namesPin(b) &&
    a.info.serial !== '' &&
    a.info.serial === b.info.serial &&
    a.info.slot === b.info.slot
  );
}

/** The token that stands for the family. A sibling whose head is gone stands for itself. */
export function headOf(slot: Slot, present?: readonly Slot[]): Slot {
  if (!namesPin(slot)) return slot;
  const link = linkOf(slot);
  const isHead = (other: Slot): boolean =>
    link ? other.module === slot.module && other.info.serial === link.serial : isSameCard(slot, other);
  return (present ?? readSlots(slot.module)).find(isHead) ?? slot;
}

/** The tokens of a family with the auth IDs of their PINs, the head first. */
export function familyOf(slot: Slot): [Member, ...Member[]] {
  const present = readSlots(slot.module);
  const found = headOf(slot, present);
  const head = present.find((other) => isSameSlot(other, found)) ?? found;
  const others = present.filter((other) => !isSameSlot(other, head));
  const record = loadRecord(head);
  const siblings = deviceOf(head.info).emulatesCardPins
    ? others.flatMap((other) => {
        const link = linkOf(other);
        return link?.serial === head.info.serial ? [{ authId: link.authId, slot: other }] : [];
      })
    : others
        .filter((other) => isSameCard(head, other))
        .map((other, index) => ({ authId: numberedAuthId(index + 2), slot: other }));
  return [
    { authId: record?.pins[0]?.authId ?? record?.siblingOf?.authId ?? FIRST_AUTH_ID, slot: head },
    ...siblings.sort((a, b) => a.authId.localeCompare(b.authId)),
  ];
}

/** Leaves out each token whose head is among them. */
export function withoutSiblings(slots: readonly Slot[]): Slot[] {
  return slots.length < 2 ? [...slots] : slots.filter((slot) => isSameSlot(headOf(slot, slots), slot));
}

/** The token of the family that has this PIN. */
export function slotOfPin(slot: Slot, authId: string): Slot {
  const wanted = parseAuthId(authId);
  const family = familyOf(slot);
  const member = family.find((candidate) => candidate.authId === wanted);
  if (member) return member.slot;
  throw new TokensmithError(
    'OBJECT_NOT_FOUND',
    `Token ${quoted(family[0].slot.info.label)} has no user PIN with auth ID ${wanted}`,
    { hint: `It has: ${family.map((known) => known.authId).join(', ')}. \`tokensmith pin add\` adds one.` },
  );
}
