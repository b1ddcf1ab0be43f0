import type { CardChannel } from '../card/channel.js';
import { findFile, readBinary, readRecords } from '../card/files.js';
import { hasRecords } from '../card/file-info.js';
import { Status, statusOf } from '../card/status.js';
import type { FileReader } from './read.js';

/** The files of a physical card, for `readPkcs15`. One that needs a PIN counts as missing. */
export function cardFileReader(card: CardChannel): FileReader {
  return async ({ aid, path }) => {
    const bytes = Buffer.from(path, 'hex');
    if (bytes.length % 2 || (bytes.length === 0 && aid === undefined)) return undefined;
    let info = await findFile(card, aid === undefined ? { path: bytes } : { name: Buffer.from(aid, 'hex') });
    for (let offset = 0; info && aid !== undefined && offset < bytes.length; offset += 2) {
      info = await findFile(card, { id: bytes.readUInt16BE(offset) });
    }
    if (!info || info.type === 'df') return undefined;
    try {
      return hasRecords(info)
        ? Buffer.concat(await readRecords(card))
        : await readBinary(card, { length: info.size === 0 ? undefined : info.size });
    } catch (error) {
      if (statusOf(error) === Status.securityNotSatisfied) return undefined;
      throw error;
    }
  };
}
