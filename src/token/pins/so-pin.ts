/** Changes the SO PIN of a whole family, so that a stop at any step leaves every PUK working. */
import { TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import type { PukRecord, Seal, TokenRecord } from '../record/model.js';
import { readRecord, updateRecord } from '../record/store.js';
import type { Token } from '../token.js';
import { mapPins } from './members.js';
import { loginWithAny } from './officer.js';
import { extendSeal } from './seal.js';

async function mapSeals(
  record: TokenRecord,
  change: (seal: Seal, name: string) => Seal | Promise<Seal>,
): Promise<TokenRecord> {
  const changed = async (puk: PukRecord | undefined, name: string): Promise<PukRecord | undefined> =>
    puk?.seal ? { ...puk, seal: await change(puk.seal, name) } : puk;
  const [soPuk, pins] = await Promise.all([
    changed(record.soPuk, 'SO PUK'),
    Promise.all(record.pins.map(async (pin) => ({ ...pin, puk: await changed(pin.puk, `PUK of PIN ${pin.authId}`) }))),
  ]);
  return { ...record, soPuk, pins };
}

/** The SO PIN of each token of the family, out of those that it may have. */
export function findSoPins(token: Token, candidates: readonly string[]): Promise<string[]> {
  return mapPins(token, async (member) => {
    const soPin = await loginWithAny(member, candidates);
    member.logout();
    if (soPin !== undefined) return soPin;
    throw new TokensmithError('PIN_INCORRECT', `The SO PIN of ${member.name} is wrong`, {
      hint: readRecord(token).soPinChanging
        ? 'A change of the SO PIN was interrupted. Run it again with the same old and new SO PIN.'
        : `Its siblings and it must share one SO PIN. If another program changed that of ${quoted(member.info.label)}, change it back there.`,
    });
  });
}

/** `present` is what `findSoPins` gave. The seals get the new SO PIN before any token does, and lose the old one last. */
export async function replaceSoPin(token: Token, present: readonly string[], soPin: string): Promise<void> {
  const extended = await mapSeals(readRecord(token), async (seal, name) => {
    const next = await extendSeal(seal, [...new Set(present)], soPin);
    if (next) return next;
    token.interaction.onWarning?.(
      `The ${name} was not set with the present SO PIN, and does not work. Set it again with \`tokensmith pin change\`.`,
    );
    return { ...seal, boxes: [] };
  });
  await updateRecord(token, () => ({ ...extended, soPinChanging: true }));
  const remaining = [...present];
  await mapPins(token, async (member) => {
    const old = remaining.shift() ?? soPin;
    if (old === soPin) return;
    await member.loginWith('so', old);
    member.session.api.C_SetPIN(member.session.handle, old, soPin);
    member.logout();
  });
  token.remember('so-pin', soPin);
  const finished = await mapSeals(extended, (seal) => ({ ...seal, boxes: seal.boxes.slice(-1) }));
  await updateRecord(token, () => ({ ...finished, soPinChanging: undefined }));
}
