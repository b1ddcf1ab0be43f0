/** The commands of the SmartCard-HSM, the chip in a Nitrokey HSM, that only read. */
import { TokensmithError } from '../errors.js';
import { tlv } from '../formats/der.js';
import { readTlv } from '../formats/tlv.js';
import { EXTENDED_LE, SHORT_LE, twoBytes } from './apdu.js';
import { historicalBytes } from './atr.js';
import { type CardChannel, request } from './channel.js';
import { findFile } from './files.js';
import { Status, statusError, triesLeft } from './status.js';

export const HSM_AID = Buffer.from('e82b0601040181c31f0201', 'hex');
export const HSM_PINS = { user: 0x81, so: 0x88 } as const;
/** The high byte of a file ID. The low byte is the key's reference. */
export const HSM_FILES = { key: 0xcc, keyDescription: 0xc4, keyCertificate: 0xce } as const;
const DEVICE_CERTIFICATE = 0x2f02;
const MAX_OFFSET = 0xffff;
const REQUEST = 0x67;

export interface DkekStatus {
  /** 0: keys can never leave this card. */
  shares: number;
  missing: number;
  /** In hex, once all shares are in. */
  checkValue: string | undefined;
}

export function isSmartCardHsm(atr: Buffer): boolean {
  return historicalBytes(atr).includes('HSM1');
}

/** Returns the firmware version, or `undefined` if the card is something else. Selecting also logs out. */
export async function selectHsm(card: CardChannel): Promise<string | undefined> {
  const info = await findFile(card, { name: HSM_AID });
  return info && (info.proprietary?.subarray(-2).join('.') ?? 'unknown');
}

export async function listHsmFiles(card: CardChannel): Promise<number[]> {
  const ids = await request(
    card,
    { cla: 0x80, ins: 0x58, p1: 0, p2: 0, le: EXTENDED_LE, extended: true },
    'list the files',
  );
  return Array.from({ length: ids.length >> 1 }, (_, index) => ids.readUInt16BE(2 * index));
}

export async function readHsmFile(card: CardChannel, id: number): Promise<Buffer | undefined> {
  let content = Buffer.alloc(0);
  for (let isWhole = false; !isWhole;) {
    const offset = tlv(0x54, twoBytes(content.length));
    const { data, status } = await card.send({
      cla: 0,
      ins: 0xb1,
      p1: id >> 8,
      p2: id & 0xff,
      data: offset,
      le: SHORT_LE,
    });
    if (status === Status.fileNotFound) return undefined;
    const isPastEnd = status === Status.endOfFile || (status === Status.wrongParameters && content.length > 0);
    if (status !== Status.ok && !isPastEnd) throw statusError(status, `read file ${id.toString(16)}`);
    content = Buffer.concat([content, data]);
    isWhole = isPastEnd || data.length !== SHORT_LE || content.length > MAX_OFFSET;
  }
  return content;
}

/** The holder of the device certificate, without the number of the certificate itself. */
export async function readHsmSerial(card: CardChannel): Promise<string | undefined> {
  const certificate = await readHsmFile(card, DEVICE_CERTIFICATE);
  const first = certificate?.length ? readTlv(certificate) : undefined;
  // Some emulators have only a request, which has the certificate inside.
  const body = (first?.tag === REQUEST ? first.children()[0] : first)?.children()[0];
  return body
    ?.children()
    .find(({ tag }) => tag === 0x5f20)
    ?.value.toString('latin1')
    .slice(0, -5);
}

/** Spends no try. A PIN that is verified hides its counter. */
export async function hsmTriesLeft(
  card: CardChannel,
  role: keyof typeof HSM_PINS,
): Promise<number | 'not-set' | 'verified'> {
  const { status } = await card.send({ cla: 0, ins: 0x20, p1: 0, p2: HSM_PINS[role] });
  if (status === Status.referenceNotFound || status === Status.referenceNotUsable) return 'not-set';
  if (status === Status.ok) return 'verified';
  const tries = triesLeft(status);
  if (tries === undefined) throw statusError(status, 'read the retry counter');
  return tries;
}

/** With a share, imports it first. */
export async function dkekStatus(card: CardChannel, share?: Buffer): Promise<DkekStatus> {
  const { data, status } = await card.send({ cla: 0x80, ins: 0x52, p1: 0, p2: 0, data: share, le: SHORT_LE });
  const isAbsent = [Status.instructionNotSupported, Status.referenceNotFound, Status.incorrectParameters].some(
    (word) => word === status,
  );
  if (isAbsent && !share) return { shares: 0, missing: 0, checkValue: undefined };
  if (status !== Status.ok) throw statusError(status, share ? 'import the DKEK share' : 'read the state of the DKEK');
  const [shares, missing] = data;
  if (shares === undefined || missing === undefined)
    throw new TokensmithError('CARD_ERROR', 'The card gave no state of its DKEK');
  const checkValue = data.toString('hex', 2, 10);
  // An emulator answers with zeros until the user has logged in.
  return {
    shares,
    missing,
    checkValue: shares > 0 && missing === 0 && /[^0]/.test(checkValue) ? checkValue : undefined,
  };
}
