/** The commands of the SmartCard-HSM that PKCS#11 has no call for. */
import { tlv } from '../formats/der.js';
import { EXTENDED_LE, twoBytes } from './apdu.js';
import { type CardChannel, request } from './channel.js';
import { HSM_PINS } from './smartcard-hsm.js';
import { Status, statusError } from './status.js';

export interface HsmSettings {
  pin: Buffer;
  /** 8 bytes. */
  soPin: Buffer;
  tries: number;
  /** 0 for a card whose keys can never leave it. */
  dkekShares: number;
}

const SO_MAY_RESET_PIN = 0x0001;
/** With its header, it fits a short APDU. */
const WRITE_BYTES = 240;

/** Destroys every key and file, and leaves the user logged in. */
export async function initializeHsm(card: CardChannel, { pin, soPin, tries, dkekShares }: HsmSettings): Promise<void> {
  const data = Buffer.concat([
    tlv(0x80, twoBytes(SO_MAY_RESET_PIN)),
    tlv(0x81, pin),
    tlv(0x82, soPin),
    tlv(0x91, Buffer.of(tries)),
    ...(dkekShares > 0 ? [tlv(0x92, Buffer.of(dkekShares))] : []),
  ]);
  await request(card, { cla: 0x80, ins: 0x50, p1: 0, p2: 0, data }, 'initialize the card');
  await request(card, { cla: 0, ins: 0x20, p1: 0, p2: HSM_PINS.user, data: pin }, 'verify the new PIN');
}

export async function deleteHsmFile(card: CardChannel, id: number): Promise<void> {
  const { status } = await card.send({ cla: 0, ins: 0xe4, p1: 2, p2: 0, data: twoBytes(id) });
  if (status !== Status.ok && status !== Status.fileNotFound)
    throw statusError(status, `delete file ${id.toString(16)}`);
}

/** Makes the file if it is missing. It never shortens one. */
export async function writeHsmFile(card: CardChannel, id: number, content: Buffer): Promise<void> {
  for (let offset = 0; offset < content.length; offset += WRITE_BYTES) {
    const data = Buffer.concat([
      tlv(0x54, twoBytes(offset)),
      tlv(0x53, content.subarray(offset, offset + WRITE_BYTES)),
    ]);
    await request(card, { cla: 0, ins: 0xd7, p1: id >> 8, p2: id & 0xff, data }, `write file ${id.toString(16)}`);
  }
}

export function wrapHsmKey(card: CardChannel, reference: number): Promise<Buffer> {
  const apdu = { cla: 0x80, ins: 0x72, p1: reference, p2: 0x92, le: EXTENDED_LE, extended: true };
  return request(card, apdu, 'wrap the key');
}

export async function unwrapHsmKey(card: CardChannel, reference: number, blob: Buffer): Promise<void> {
  await request(card, { cla: 0x80, ins: 0x74, p1: reference, p2: 0x93, data: blob, extended: true }, 'unwrap the key');
}
