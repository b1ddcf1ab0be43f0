import { TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import { LABEL_BYTES, paddedLabel } from '../devices/generic.js';
import { requireAbility } from '../devices/limits.js';
import { DEFAULT_PIN_LABEL, emptyRecord, type TokenRecord } from '../record/model.js';
import { loadRecord, saveRecord } from '../record/object.js';
import { readRecord } from '../record/store.js';
import { readSlots, readTokenInfo, type Slot } from '../slots.js';
import { type Token, using } from '../token.js';
import { familyOf, type Member, numberedAuthId, parseAuthId } from './family.js';
import { checkPinsFit, unenforcedLimits } from './fit.js';
import { loginAsOfficer } from './officer.js';
import { gatherUserPin, installUserPin, loginWithStandIn, standInSoPin, type UserPinOptions } from './user-pin.js';

export interface AddPinOptions extends UserPinOptions {
  /** Default: the first free one of 01, 02, … */
  authId?: string | undefined;
  label?: string | undefined;
  dryRun?: boolean | undefined;
}

export interface AddedPin {
  authId: string;
  label: string;
  hasPuk: boolean;
  /** The label of the PKCS#11 token that holds its keys. */
  token: string;
}

/**
 * Gives a token its first user PIN, or a further one in a sibling token. The SO PIN is the one that `token` was
 * opened with. If it is interrupted, run it again.
 */
export async function addPin(token: Token, options: AddPinOptions = {}): Promise<AddedPin> {
  const family = familyOf(token.slot);
  const [{ slot: head }] = family;
  const record = readRecord(token);
  const { hasSoPin } = record.policy;
  const isFirst = head.info.userPin === 'not-set';
  if (isFirst) requireAbility(token.device, 'be initialized without its PIN');
  const inUse = family.filter(({ slot }) => slot.info.userPin !== 'not-set');
  const authId = options.authId === undefined ? freeAuthId(inUse, record) : parseAuthId(options.authId);
  if (inUse.some((member) => member.authId === authId)) {
    throw new TokensmithError('OBJECT_EXISTS', `Token ${quoted(head.info.label)} already has PIN ${authId}`, {
      hint: 'Choose another auth ID, or replace this PIN with `tokensmith pin change`.',
    });
  }
  checkPinsFit(token.device, { hasSoPin, userPins: inUse.length + 1 });
  const label = options.label ?? (isFirst ? DEFAULT_PIN_LABEL : `PIN ${authId}`);
  const begun = family.find((member) => member.authId === authId)?.slot;
  const tokenLabel = isFirst ? head.info.label : (begun?.info.label ?? siblingLabel(head.info.label, label));
  const base = { ...record, pins: isFirst ? [] : recordedPins(family[0], record) };
  const user = await gatherUserPin({ ...head.info, label: tokenLabel }, base, {
    ...options,
    authId,
    label,
    option: 'new-pin',
  });
  const slot = isFirst ? head : (begun ?? findSiblingSlot(head, tokenLabel));
  const added = { authId, label, hasPuk: user.puk !== undefined, token: tokenLabel };
  const warning = unenforcedLimits(token.device, { pin: options.rule ?? {}, puk: options.pukRule ?? {} });
  if (warning) token.interaction.onWarning?.(warning);
  const soPin = hasSoPin ? await token.secret('so-pin') : standInSoPin(user);
  if (options.dryRun) return added;

  if (!isFirst) {
    if (hasSoPin) await loginAsOfficer(token);
    token.logout();
    if (!slot.info.initialized) slot.module.api.C_InitToken(slot.handle, soPin, paddedLabel(tokenLabel));
  }
  const made = { ...slot, info: readTokenInfo(slot.module, slot.handle) };
  await using(token.openRelative(made), async (member) => {
    await (hasSoPin ? member.loginWith('so', soPin) : loginWithStandIn(member, soPin));
    if (!isFirst) saveRecord(made, { ...emptyRecord(), siblingOf: { serial: head.info.serial, authId } });
    await installUserPin(member, soPin, user, base);
    member.logout();
  });
  if (isFirst) token.remember('pin', user.pin);
  token.refresh();
  return added;
}

function freeAuthId(inUse: Member[], { pins }: TokenRecord): string {
  const taken = [...inUse.map(({ authId }) => authId), ...pins.map(({ puk }) => puk?.authId)];
  let number = 1;
  while (taken.includes(numberedAuthId(number))) number++;
  return numberedAuthId(number);
}

/** A token that another tool set up has a PIN that the record does not know yet. */
function recordedPins({ authId }: Member, { pins }: TokenRecord): TokenRecord['pins'] {
  return pins.length > 0 ? pins : [{ authId, label: DEFAULT_PIN_LABEL }];
}

/** `LABEL (PIN LABEL)`, as OpenSC names a slot. Where that is too long, the longer part is cut. */
function siblingLabel(tokenLabel: string, pinLabel: string): string {
  const [first, second] = [Array.from(tokenLabel), Array.from(pinLabel)];
  const joined = (): string => `${first.join('').trim()} (${second.join('').trim()})`;
  while (Buffer.byteLength(joined()) > LABEL_BYTES) (first.length >= second.length ? first : second).pop();
  return joined();
}

/** The blank slot, or the token that an interrupted run left before it was tied to its head. */
function findSiblingSlot(head: Slot, label: string): Slot {
  const slots = readSlots(head.module);
  const namesake = slots.find(({ info }) => info.initialized && info.label === label);
  if (namesake && (namesake.info.userPin !== 'not-set' || loadRecord(namesake))) {
    throw new TokensmithError('TOKEN_EXISTS', `The new PIN needs the token label ${quoted(label)}, which is taken`, {
      hint: 'Give the PIN another label.',
    });
  }
  const slot = namesake ?? slots.find(({ info }) => !info.initialized);
  if (slot) return slot;
  throw new TokensmithError('TOKEN_FULL', 'The module has no free slot for the token of another PIN');
}
