import { quoted } from '../formats/text.js';
import { type ChangeOptions, confirmDestruction } from '../interaction.js';
import { readPublicContents } from './contents.js';
import { requireAbility } from './devices/limits.js';
import { familyOf, headOf, isSameSlot, type Member } from './pins/family.js';
import { authIdOf } from './pins/members.js';
import { entryOf, loginAsOfficer } from './pins/officer.js';
import { readRecord, updateRecord } from './record/store.js';
import type { TokenInfo } from './slots.js';
import { type Token, type TokenOptions, using, withToken } from './token.js';

export interface EraseResult {
  token: TokenInfo;
  /** What was on it and its siblings, one line each. */
  contents: string[];
  /** The token itself is gone, as on SoftHSM2. Otherwise it is empty, and waits for `initToken`. */
  removed: boolean;
}

/**
 * Destroys everything on a token and its siblings, after showing what that is and getting a yes. Needs the SO PIN.
 * Where a sibling token is named, only that PIN and its objects go.
 */
export function eraseToken(options: TokenOptions & ChangeOptions): Promise<EraseResult> {
  return withToken({ exclusive: true, ...options }, async (token) => {
    const { info, device } = token;
    requireAbility(device, 'be erased');
    const isSibling = device.emulatesCardPins && !isSameSlot(headOf(token.slot), token.slot);
    const others = isSibling ? [] : familyOf(token.slot).filter(({ slot }) => !isSameSlot(slot, token.slot));
    const contents = listContents(token);
    for (const { authId, slot } of others) {
      const lines = await using(token.openRelative(slot), listContents);
      contents.push(`PIN ${authId}, as token ${quoted(slot.info.moduleLabel)}`);
      contents.push(...lines.map((line) => `${line} under PIN ${authId}`));
    }
    if (options.dryRun) return { token: info, contents, removed: false };
    const lines = [...contents, 'any private keys and private data'].map((line) => `\n  ${line}`);
    await confirmDestruction(
      options,
      `Erasing ${token.name} (${device.title}, serial ${info.serial}) destroys for good:${lines.join('')}`,
    );
    if (device.emulatesCardPins) await prepareFamily(token, others, isSibling);
    return { token: info, contents, ...(await device.erase(token)) };
  });
}

/** Checks the SO PIN, and removes what depends on the token. The head goes last, so a stop leaves no orphan. */
async function prepareFamily(token: Token, siblings: Member[], isSibling: boolean): Promise<void> {
  const record = readRecord(token);
  const isProtected = record.policy.hasSoPin || entryOf(token, record).puk !== undefined;
  const soPin = isProtected ? await loginAsOfficer(token) : undefined;
  for (const { slot } of siblings) {
    await using(token.openRelative(slot, { soPin }), (sibling) => sibling.device.erase(sibling));
  }
  if (!isSibling) return;
  const authId = authIdOf(token);
  const isOther = (entry: { authId: string }): boolean => entry.authId !== authId;
  await updateRecord(token, () => ({
    ...record,
    pins: record.pins.filter(isOther),
    notes: record.notes.filter(isOther),
  }));
}

/** No login: a token is often erased because its PIN is lost, and a try must not be spent on a listing. */
function listContents(token: Token): string[] {
  const { publicKeys, certificates, data } = readPublicContents(token);
  return [
    ...publicKeys.map(({ label, type }) => `key ${quoted(label)} (${type})`),
    ...certificates.map(
      ({ label, subject, authority }) =>
        `${authority ? 'CA certificate' : 'certificate'} ${quoted(label)} (${subject})`,
    ),
    ...data.map(({ label }) => `data ${quoted(label)}`),
  ];
}
