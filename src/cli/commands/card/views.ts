import type { Reader } from '../../../card/pcsc.js';
import { colonHex } from '../../../formats/hex.js';
import { table } from '../../output.js';

export function readerTable(readers: readonly Reader[]): string[] {
  const rows = readers.map(({ number, name, card, atr, inUse }) => [
    String(number),
    name,
    inUse ? `${card}, in use` : card,
    colonHex(Buffer.from(atr ?? '', 'hex')),
  ]);
  return table(rows, ['NUMBER', 'READER', 'CARD', 'ATR']);
}
