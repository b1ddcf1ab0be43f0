/** From a PKCS#11 token to the same card over PC/SC. */
import type { CardChannel } from '../../../card/channel.js';
import {
  dkekStatus,
  HSM_FILES,
  hsmTriesLeft,
  listHsmFiles,
  readHsmFile,
  readHsmSerial,
  selectHsm,
} from '../../../card/smartcard-hsm.js';
import { deleteHsmFile, writeHsmFile } from '../../../card/smartcard-hsm-writes.js';
import { Status, statusOf } from '../../../card/status.js';
import { isTokensmithError, TokensmithError } from '../../../errors.js';
import * as der from '../../../formats/der.js';
import { placeIn } from '../../../formats/dkek/key-files.js';
import { quoted } from '../../../formats/text.js';
import { readTlv, unlessMalformed } from '../../../formats/tlv.js';
import type { TokenInfo } from '../../slots.js';
import { stateOfTries, withCardOf } from '../direct.js';

/** The card cannot be made new again, so this label on an empty one stands for that. */
export const ERASED_LABEL = 'erased';
const TOKEN_INFO = 0x2f03;
const LABEL_TAG = 0x80;
const SO_TRIES = 15;

/** Shares the card with the module, and with it the module's login. Nothing runs until the serial numbers agree. */
export async function withHsm<T>(info: TokenInfo, work: (card: CardChannel) => Promise<T>): Promise<T> {
  const checked = async (card: CardChannel): Promise<T> => {
    // Selecting logs out, so it is left out where the module has done it.
    const serial =
      (await readHsmSerial(card).catch(() => undefined)) ?? ((await selectHsm(card)) && (await readHsmSerial(card)));
    // PKCS#11 has room for the last 16 characters.
    if (info.serial !== '' && serial?.slice(-16) === info.serial) return work(card);
    const problem = `Reader ${quoted(card.reader)} holds ${serial ? `card ${serial}` : 'another card'}, not ${info.serial}`;
    throw new TokensmithError('TOKEN_REMOVED', problem, {
      hint: 'Nothing was written. Leave the cards where they are, and run the command again.',
    });
  };
  try {
    return await withCardOf(info, checked);
  } catch (error) {
    if (!isTokensmithError(error) || statusOf(error) !== Status.noSpace) throw error;
    throw new TokensmithError('TOKEN_FULL', error.message, { hint: 'Delete what is no longer needed.', cause: error });
  }
}

export function fileOf(kind: keyof typeof HSM_FILES, reference: number): number {
  return (HSM_FILES[kind] << 8) | reference;
}

/** A file without what an older, longer content has left behind it. */
export async function readElement(card: CardChannel, id: number): Promise<Buffer | undefined> {
  const content = await readHsmFile(card, id);
  return content?.length ? unlessMalformed(() => readTlv(content).bytes) : undefined;
}

export async function replaceFile(card: CardChannel, id: number, content: Buffer | undefined): Promise<void> {
  await deleteHsmFile(card, id);
  if (content) await writeHsmFile(card, id, content);
}

export async function keyReferences(card: CardChannel): Promise<number[]> {
  return (await listHsmFiles(card)).filter((id) => id >> 8 === HSM_FILES.key).map((id) => id & 0xff);
}

/** The card's own number for the key with a PKCS#11 ID. */
export async function referenceOf(card: CardChannel, id: string): Promise<number> {
  const matches: number[] = [];
  for (const reference of await keyReferences(card)) {
    const description = await readElement(card, fileOf('keyDescription', reference));
    if (description && unlessMalformed(() => placeIn(description))?.id === id) matches.push(reference);
  }
  const [reference, ...twins] = matches;
  if (reference === undefined) throw new TokensmithError('OBJECT_NOT_FOUND', `The card has no key with ID ${id}`);
  if (twins.length === 0) return reference;
  throw new TokensmithError('OBJECT_AMBIGUOUS', `The keys ${matches.join(' and ')} on the card both have ID ${id}`, {
    hint: 'Give one of them another ID with pkcs11-tool --set-id.',
  });
}

/** The label is that of a PKCS#15 TokenInfo. */
export function writeLabel(card: CardChannel, label: string): Promise<void> {
  const generatesRandomNumbers = der.namedBits([2]);
  return writeHsmFile(
    card,
    TOKEN_INFO,
    der.sequence(der.integer(0), der.text(label, LABEL_TAG), generatesRandomNumbers),
  );
}

async function readLabel(card: CardChannel): Promise<string | undefined> {
  const content = await readElement(card, TOKEN_INFO);
  const fields = content && unlessMalformed(() => readTlv(content).children());
  return fields?.find(({ tag }) => tag === LABEL_TAG)?.value.toString();
}

/** OpenSC calls every card initialized, and says nothing of the SO PIN's counter. Spends no try. */
export function probe(info: TokenInfo): Promise<Partial<TokenInfo>> {
  return withHsm(info, async (card) => {
    const so = await hsmTriesLeft(card, 'so');
    if (so === 'not-set') return { initialized: false, soPin: so, userPin: so };
    const user = await hsmTriesLeft(card, 'user');
    const [dkek, label] = [await dkekStatus(card), await readLabel(card)];
    // The device's own key and certificates are no content.
    const deviceFiles = [fileOf('key', 0), fileOf('keyDescription', 0), fileOf('keyCertificate', 0)];
    const isEmpty = (await listHsmFiles(card)).every((id) => id >> 12 !== 0xc || deviceFiles.includes(id));
    const isErased = isEmpty && label === ERASED_LABEL;
    return {
      label: label ?? info.label,
      ...(so === 'verified' ? {} : { soPin: stateOfTries(so, SO_TRIES) }),
      ...(isErased ? { userPin: 'not-set' } : {}),
      triesLeft: { user: typeof user === 'number' ? user : undefined, so: so === 'verified' ? undefined : so },
      dkek,
      unclaimed: isErased || (isEmpty && label === undefined),
      unfinished: isEmpty && dkek.missing > 0,
    };
  });
}
