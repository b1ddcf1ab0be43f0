/** The commands that move about and look. */
import { hexNumber, SHORT_LE, spacedHex } from '../../card/apdu.js';
import type { FileInfo } from '../../card/file-info.js';
import { findFile } from '../../card/files.js';
import { describeStatus, isUnsupported, Status, statusError, statusOf } from '../../card/status.js';
import { printable } from '../../formats/text.js';
import type { ExplorerCommand } from './session.js';
import { hexDump, hexIdOf, matchesPattern, misuse } from './words.js';

const HEADER = 'FileID\tType  Size';
const TYPES = { df: ' DF', 'working-ef': 'wEF', 'internal-ef': 'iEF' };

function fileLine(id: number, { type, size = 0, name }: FileInfo): string {
  const shown = type === 'df' ? `[${hexNumber(id, 4)}]` : ` ${hexNumber(id, 4)} `;
  return `${shown}\t${type ? TYPES[type] : '  ?'} ${String(size).padStart(5)}${name ? `\tName: ${name.toString('hex').toUpperCase()}` : ''}`;
}

export const BROWSE_COMMANDS: Record<string, ExplorerCommand> = {
  ls: {
    usage: '[PATTERN...]',
    summary: 'List the files of the current directory',
    async run(session, patterns) {
      const { driver, card, place } = session;
      if (!driver.list) throw session.cannot('list its files', 'Try each ID with find.');
      const lines = [HEADER];
      const ids = await driver.list(card);
      await session.returning(async () => {
        for (const id of ids.filter(
          (each) => patterns.length === 0 || patterns.some((pattern) => matchesPattern(hexNumber(each, 4), pattern)),
        )) {
          try {
            lines.push(fileLine(id, await session.select({ ...place, ids: [...place.ids, id] })));
          } catch (error) {
            const status = statusOf(error);
            if (status === undefined) throw error;
            lines.push(` ${hexNumber(id, 4)} \t${describeStatus(status)}`);
          }
        }
      });
      return lines;
    },
  },
  find: {
    usage: '[START] [END]',
    summary: 'Find files by selecting each ID',
    async run(session, [start, end]) {
      const lines = [HEADER];
      for (let id = hexIdOf(start, 'The first ID', 0); id <= hexIdOf(end, 'The last ID', 0xffff); id++) {
        const info = [0x3f00, 0x3fff, 0xffff].includes(id) ? undefined : await findFile(session.card, { id });
        if (info) await session.returning(() => Promise.resolve(lines.push(fileLine(id, info))));
      }
      return lines;
    },
  },
  find_tags: {
    usage: '[START] [END]',
    summary: 'Find data objects by asking for each tag',
    async run({ card }, [start, end]) {
      const lines: string[] = [];
      for (let tag = hexIdOf(start, 'The first tag', 0); tag <= hexIdOf(end, 'The last tag', 0xffff); tag++) {
        const { data, status } = await card.send({ cla: 0, ins: 0xca, p1: tag >> 8, p2: tag & 0xff, le: SHORT_LE });
        if (isUnsupported(status) && status !== Status.functionNotSupported)
          throw statusError(status, 'read data objects');
        if (status === Status.ok) lines.push(`Tag ${hexNumber(tag, 4)}`, ...hexDump(data));
        else if (status === Status.securityNotSatisfied)
          lines.push(`Tag ${hexNumber(tag, 4)}: ${describeStatus(status)}`);
      }
      return lines;
    },
  },
  cd: {
    usage: 'DIRECTORY',
    summary: 'Go to .., a file ID or aid:NAME',
    async run(session, [word = { text: '', isQuoted: false }]) {
      const { name, ids } = session.place;
      const isUp = word.text === '..';
      if (isUp && !name && ids.length <= 1) throw misuse('This is the top directory');
      const up = ids.length > 0 ? { ...session.place, ids: ids.slice(0, -1) } : { ids: [0x3f00] };
      const place = isUp ? up : session.placeOf(word);
      await session.withFile(place, ({ type = 'df' }) => {
        if (type !== 'df' && place.ids.length > 0) throw misuse('That file is not a directory');
        session.place = place;
      });
      return [];
    },
  },
  info: {
    usage: '[FILE]',
    summary: 'Show what the card says about a file',
    run: (session, [word]) =>
      session.withFile(word ? session.placeOf(word) : session.place, (info) => {
        const { id, type, structure, size, name, recordLength, recordCount, lifeCycle, security, proprietary } = info;
        const fields = {
          ID: id === undefined ? undefined : hexNumber(id, 4),
          Type: type,
          Structure: structure,
          Size: size,
          Name: name && `${spacedHex(name)} (${printable(name.toString('latin1'))})`,
          'Record length': recordLength,
          Records: recordCount,
          'Life cycle': lifeCycle,
          Security: security && spacedHex(security),
          Proprietary: proprietary && spacedHex(proprietary),
        };
        return Object.entries(fields).flatMap(([field, value]) =>
          value === undefined ? [] : `${`${field}:`.padEnd(15)}${value}`,
        );
      }),
  },
};
