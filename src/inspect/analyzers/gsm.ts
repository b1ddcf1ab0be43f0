/** The SIM of GSM 11.11, which has a class, status words and file headers of its own. */
import { twoBytes } from '../../card/apdu.js';
import type { CardChannel } from '../../card/channel.js';
import { Status } from '../../card/status.js';
import { TokensmithError } from '../../errors.js';
import { hex, item, note, type TreeNode } from '../tree.js';
import type { ValueReader } from '../values.js';
import type { Analyzer } from './analyzer.js';

const CLASS = 0xa0;
const [NEEDS_PIN, BLOCKED] = [0x9804, 0x9840];
const ALPHABET =
  '@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ !"#¤%&\'()*+,-./0123456789:;<=>?¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà';

/** Two digits to a byte, the low half first. */
const swapped = (bytes: Buffer): string =>
  hex(bytes)
    .replace(/(.)(.)/g, '$2$1')
    .replace(/F+$/, '');

function name(bytes: Buffer): string {
  if (bytes[0] === 0x80) return new TextDecoder('utf-16be').decode(bytes.subarray(1)).replace(/[\uFFFF\uFFFD]+$/, '');
  return Array.from(bytes, (byte) => ALPHABET[byte] ?? '').join('');
}

const contact: ValueReader = (record) => {
  const [length = 0xff, type] = record.subarray(-14);
  if (record.length < 14 || length > 11) return undefined;
  const number = swapped(record.subarray(-12).subarray(0, length - 1))
    .replaceAll('A', '*')
    .replaceAll('B', '#');
  return `${name(record.subarray(0, -14))}: ${type === 0x91 ? '+' : ''}${number}`;
};

const FILES: [directory: number, id: number, label: string, read: ValueReader][] = [
  [0x3f00, 0x2fe2, 'Card number (ICCID)', swapped],
  [0x7f20, 0x6f46, 'Service provider', (bytes) => name(bytes.subarray(1))],
  [0x7f20, 0x6f07, 'Subscriber (IMSI)', (bytes) => swapped(bytes.subarray(1, 1 + (bytes[0] ?? 0))).slice(1)],
  [0x7f10, 0x6f40, 'Own numbers', contact],
  [0x7f10, 0x6f3a, 'Phone book', contact],
];

async function select(card: CardChannel, id: number): Promise<Buffer | undefined> {
  const { data, status } = await card.send({ cla: CLASS, ins: 0xa4, p1: 0, p2: 0, data: twoBytes(id) });
  if (status >> 8 !== 0x9f) return status === Status.ok && data.length > 0 ? data : undefined;
  return (await card.send({ cla: CLASS, ins: 0xc0, p1: 0, p2: 0, le: status & 0xff || 256 })).data;
}

async function readFile(card: CardChannel, [directory, id, label, read]: (typeof FILES)[number]): Promise<TreeNode[]> {
  await select(card, 0x3f00);
  const header = (await select(card, directory)) && (await select(card, id));
  if (!header || header.length < 14) return [];
  const [size, recordLength] = [header.readUInt16BE(2), header[13] === 0 ? 0 : (header[14] ?? 0)];
  const file: TreeNode = { kind: 'file', label, id: hex(id), children: [] };
  const count = recordLength === 0 ? 1 : Math.min(254, Math.floor(size / recordLength));
  for (let number = 1; number <= count && size > 0; number++) {
    const apdu =
      recordLength === 0
        ? { ins: 0xb0, p1: 0, p2: 0, le: Math.min(size, 256) }
        : { ins: 0xb2, p1: number, p2: 4, le: recordLength };
    const { data, status } = await card.send({ cla: CLASS, ...apdu });
    if (status !== Status.ok)
      return [
        note(
          label,
          status === NEEDS_PIN ? 'It needs the PIN: pass --only gsm --pin.' : `The card refused it (${hex(status)}).`,
        ),
      ];
    if (recordLength === 0) return [{ ...file, children: undefined, raw: hex(data), value: read(data) }];
    if (data.some((byte) => byte !== 0xff))
      file.children?.push({ kind: 'record', label: 'Entry', id: String(number), raw: hex(data), value: read(data) });
  }
  return [file];
}

async function verify(card: CardChannel, pin: string, triesLeft: number): Promise<void> {
  if (!/^\d{4,8}$/.test(pin))
    throw new TokensmithError('PIN_INVALID', 'The PIN of a SIM has 4 to 8 digits. It was not tried');
  if (triesLeft < 2)
    throw new TokensmithError('PIN_FINAL_TRY', `The SIM has ${triesLeft} tries left, so its PIN was not tried`, {
      hint: 'Unlock it once in a phone.',
    });
  const { status } = await card.send({
    cla: CLASS,
    ins: 0x20,
    p1: 0,
    p2: 1,
    data: Buffer.from(pin.padEnd(8, '\xff'), 'latin1'),
  });
  if (status === NEEDS_PIN || status === BLOCKED)
    throw new TokensmithError('PIN_INCORRECT', `The PIN of the SIM is wrong, and ${triesLeft - 1} tries are left`);
}

export const gsm: Analyzer = {
  name: 'gsm',
  async analyze(card, { pin }) {
    const header = await select(card, 0x7f20);
    if (!header || header.length < 19) return [];
    const [isPinOff, triesLeft] = [((header[13] ?? 0) & 0x80) !== 0, (header[18] ?? 0) & 0x0f];
    if (pin !== undefined && !isPinOff) await verify(card, pin, triesLeft);
    const children = [item('PIN', isPinOff ? 'switched off' : `${triesLeft} tries left`)];
    for (const file of FILES) children.push(...(await readFile(card, file)));
    return [{ kind: 'application', label: 'GSM SIM', children }];
  },
};
