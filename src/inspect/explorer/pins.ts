/** The commands that present secrets. Each is sent once. */
import { NO_BYTES } from '../../card/apdu.js';
import { request } from '../../card/channel.js';
import { Status, statusError, triesLeft } from '../../card/status.js';
import { counted } from '../../formats/text.js';
import type { ExplorerCommand, Session } from './session.js';
import { bytesOf, misuse, type Word } from './words.js';

function referenceOf(session: Session, word: Word | undefined): number {
  const [, type = '', number = ''] = /^(CHV|KEY|AUT|PRO)(\d{1,3}|0x[0-9a-f]{1,2})$/i.exec(word?.text ?? '') ?? [];
  if (!type || Number(number) > 255) throw misuse('Name a PIN by its reference, such as CHV1');
  if (/PRO/i.test(type))
    throw session.cannot('take a key for secure messaging here', 'Send its own commands with apdu.');
  return Number(number);
}

/** What the line leaves out is asked for, where OpenSC would use a PIN pad. An empty text stands for none. */
async function secretOf(session: Session, word: Word | undefined, description: string, isNew = false): Promise<Buffer> {
  const bytes = word ? bytesOf(word) : Buffer.from(await session.askSecret({ description, option: 'pin', isNew }));
  return bytes.length === 0 ? NO_BYTES : (session.driver.padPin?.(bytes) ?? bytes);
}

export const PIN_COMMANDS: Record<string, ExplorerCommand> = {
  verify: {
    usage: 'CHVn [PIN]',
    summary: 'Present a PIN or key',
    async run(session, [name, pin]) {
      const [p2, data] = [referenceOf(session, name), await secretOf(session, pin, 'PIN')];
      await request(session.card, { cla: 0, ins: 0x20, p1: 0, p2, data }, 'verify the PIN');
      return ['The PIN is right'];
    },
  },
  change: {
    usage: 'CHVn [OLD] [NEW]',
    summary: 'Change a PIN; a single value is the new one',
    async run(session, [name, ...values]) {
      const p2 = referenceOf(session, name);
      const old = values.length === 1 ? NO_BYTES : await secretOf(session, values[0], 'old PIN');
      const data = Buffer.concat([old, await secretOf(session, values.at(-1), 'PIN', true)]);
      await request(session.card, { cla: 0, ins: 0x24, p1: old.length > 0 ? 0 : 1, p2, data }, 'change the PIN');
      return ['Changed the PIN'];
    },
  },
  unblock: {
    usage: 'CHVn [PUK] [NEW]',
    summary: 'Unblock a PIN; "" leaves a value out',
    async run(session, [name, pukWord, newWord]) {
      const p2 = referenceOf(session, name);
      const [puk, pin] = [await secretOf(session, pukWord, 'PUK'), await secretOf(session, newWord, 'PIN', true)];
      const p1 = (puk.length > 0 ? 0 : 2) + (pin.length > 0 ? 0 : 1);
      await request(session.card, { cla: 0, ins: 0x2c, p1, p2, data: Buffer.concat([puk, pin]) }, 'unblock the PIN');
      return ['Unblocked the PIN'];
    },
  },
  pin_info: {
    usage: 'CHVn',
    summary: 'Show the state of a PIN, and spend no try',
    async run(session, [name]) {
      const { status } = await session.card.send({ cla: 0, ins: 0x20, p1: 0, p2: referenceOf(session, name) });
      const tries = triesLeft(status);
      if (status === Status.ok) return ['Verified'];
      if (tries === undefined) throw statusError(status, 'read the state of the PIN');
      return [tries === 0 ? 'Blocked' : `Not verified; ${counted(tries, 'attempt')} left`];
    },
  },
};
