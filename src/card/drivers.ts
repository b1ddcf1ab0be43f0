/** What ISO 7816-4 leaves to each card: listing, and the form of PINs and new files. */
import { TokensmithError } from '../errors.js';
import { tlv } from '../formats/der.js';
import { quoted, suggestion } from '../formats/text.js';
import { readTlvs } from '../formats/tlv.js';
import { SHORT_LE, twoBytes } from './apdu.js';
import { historicalBytes } from './atr.js';
import { type CardChannel, request } from './channel.js';
import { selectFile } from './files.js';
import { isSmartCardHsm, listHsmFiles } from './smartcard-hsm.js';

export interface NewFile {
  id: number;
  size: number;
  isDirectory: boolean;
}

export interface CardDriver {
  /** As OpenSC calls it. */
  name: string;
  title: string;
  recognises(atr: Buffer): boolean;
  /** The IDs in the current directory. */
  list?(card: CardChannel): Promise<number[]>;
  create(card: CardChannel, file: NewFile): Promise<unknown>;
  delete(card: CardChannel, id: number): Promise<unknown>;
  padPin?(pin: Buffer): Buffer;
}

export const CARDOS_ATR = Buffer.from('3bd218008131fe58c90316', 'hex');

function idsIn(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length >> 1 }, (_, index) => bytes.readUInt16BE(2 * index));
}

function createFile(
  card: CardChannel,
  template: number,
  sizeTag: number,
  file: NewFile,
  ...more: Buffer[]
): Promise<Buffer> {
  const fields = [
    tlv(sizeTag, twoBytes(file.size)),
    tlv(0x82, Buffer.of(file.isDirectory ? 0x38 : 0x01)),
    tlv(0x83, twoBytes(file.id)),
  ];
  return request(card, { cla: 0, ins: 0xe0, p1: 0, p2: 0, data: tlv(template, ...fields, ...more) }, 'create the file');
}

const iso: CardDriver = {
  name: 'default',
  title: 'ISO 7816-4 card',
  recognises: () => true,
  create: (card, file) => createFile(card, 0x6f, 0x81, file),
  delete: (card, id) => request(card, { cla: 0, ins: 0xe4, p1: 0, p2: 0, data: twoBytes(id) }, 'delete the file'),
};

const myEid: CardDriver = {
  name: 'myeid',
  title: 'MyEID',
  recognises: (atr) => /(?:My|Os)EID$/.test(historicalBytes(atr).toString('latin1')),
  list: async (card) =>
    idsIn(await request(card, { cla: 0, ins: 0xca, p1: 1, p2: 0xa1, le: SHORT_LE }, 'list the files')),
  create(card, file) {
    // Each half byte is an access condition, and 0 is "always".
    const [access, flags, lifeCycle] = [
      tlv(0x86, Buffer.of(0, 0x0f, 0xff)),
      tlv(0x85, Buffer.of(0, 0)),
      tlv(0x8a, Buffer.of(0)),
    ];
    return createFile(card, 0x62, file.isDirectory ? 0x81 : 0x80, file, access, flags, lifeCycle);
  },
  async delete(card, id) {
    await selectFile(card, { id });
    return request(card, { cla: 0xa0, ins: 0xe4, p1: 0, p2: 0 }, 'delete the file');
  },
  padPin: (pin) => Buffer.concat([pin, Buffer.alloc(Math.max(0, 8 - pin.length), 0xff)]),
};

const cardOs: CardDriver = {
  ...iso,
  name: 'cardos',
  title: 'CardOS 5, or a token served by tokensmith',
  recognises: (atr) => atr.subarray(0, -2).equals(CARDOS_ATR.subarray(0, -2)),
  async list(card) {
    const entries = readTlvs(
      await request(card, { cla: 0x80, ins: 0x16, p1: 2, p2: 0, le: SHORT_LE }, 'list the files'),
    );
    return entries.flatMap((entry) => entry.children().flatMap(({ tag, value }) => (tag === 0x86 ? idsIn(value) : [])));
  },
};

const smartCardHsm: CardDriver = {
  ...iso,
  name: 'sc-hsm',
  title: 'SmartCard-HSM',
  recognises: isSmartCardHsm,
  list: listHsmFiles,
  delete: (card, id) => request(card, { cla: 0, ins: 0xe4, p1: 2, p2: 0, data: twoBytes(id) }, 'delete the file'),
};

export const CARD_DRIVERS: readonly CardDriver[] = [myEid, cardOs, smartCardHsm, iso];

export function chooseDriver(atr: Buffer, name?: string): CardDriver {
  const driver = CARD_DRIVERS.find((each) => (name === undefined ? each.recognises(atr) : each.name === name));
  if (driver) return driver;
  throw new TokensmithError('USAGE', `There is no card driver ${quoted(name ?? '')}`, {
    hint: suggestion(
      name ?? '',
      CARD_DRIVERS.map((each) => each.name),
    ),
  });
}
