/** The commands that read and write files and data objects. */
import { hexNumber } from '../../card/apdu.js';
import { type FileInfo, hasRecords } from '../../card/file-info.js';
import {
  getData,
  MAX_FILE_BYTES,
  MAX_RECORDS,
  putData,
  readBinary,
  readRecord,
  readRecords,
  updateBinary,
  updateRecord,
} from '../../card/files.js';
import { TokensmithError } from '../../errors.js';
import { readInput, writeFileAtomically } from '../../formats/files.js';
import { counted } from '../../formats/text.js';
import { ASN1_TAGS } from '../tags/asn1.js';
import { tlvTree } from '../tlv-tree.js';
import { treeLines } from '../views/text.js';
import type { ExplorerCommand, Session } from './session.js';
import { bytesOf, hexDump, hexIdOf, misuse, numberOf, type Word } from './words.js';

const NONE: Word = { text: '', isQuoted: true };

async function oneRecord({ card }: Session, word: Word | undefined, shortId?: number): Promise<Buffer> {
  const number = numberOf(word, 'The record number', MAX_RECORDS);
  const record = await readRecord(card, number, shortId);
  if (record) return record;
  throw new TokensmithError('CARD_ERROR', `There is no record ${number}`);
}

function wholeFile({ card }: Session, info: FileInfo): Promise<Buffer> {
  if (info.type === 'df') throw misuse('That is a directory');
  if (hasRecords(info)) throw misuse('That file has records', 'Use get_record or cat.');
  return readBinary(card, { length: info.size === 0 ? undefined : info.size });
}

/** As in OpenSC, a local file is overwritten. It may hold what a PIN guards, so only its owner can read it. */
export function save(path: string, bytes: Buffer): string[] {
  writeFileAtomically(path, bytes, { force: true, mode: 0o600 });
  return [`Saved ${counted(bytes.length, 'byte')} to ${path}`];
}

function localName(session: Session, word: Word): string {
  return session
    .placeOf(word)
    .ids.map((id) => hexNumber(id, 4))
    .join('_');
}

function creation(isDirectory: boolean): ExplorerCommand {
  return {
    usage: 'FILE SIZE',
    summary: isDirectory ? 'Create a directory' : 'Create a file',
    async run(session, [id, size]) {
      const file = { id: hexIdOf(id, 'The file ID'), size: numberOf(size, 'The size', 0xffff), isDirectory };
      await session.returning(() => session.driver.create(session.card, file));
      return [];
    },
  };
}

const deletion: ExplorerCommand = {
  usage: 'FILE',
  summary: 'Delete a file or directory',
  async run(session, [id]) {
    await session.returning(() => session.driver.delete(session.card, hexIdOf(id, 'The file ID')));
    return [];
  },
};

export const CONTENT_COMMANDS: Record<string, ExplorerCommand> = {
  cat: {
    usage: '[FILE|sfi:N] [RECORD]',
    summary: 'Print a file, or one of its records',
    async run(session, [word, record]) {
      if (!word) return hexDump(await readBinary(session.card));
      if (/^sfi:/i.test(word.text)) {
        const shortId = numberOf({ ...word, text: word.text.slice('sfi:'.length) }, 'The short file ID', 30);
        return session.returning(async () =>
          hexDump(await (record ? oneRecord(session, record, shortId) : readBinary(session.card, { shortId }))),
        );
      }
      return session.withFile(session.placeOf(word), async (info) => {
        if (record) return hexDump(await oneRecord(session, record));
        if (!hasRecords(info)) return hexDump(await wholeFile(session, info));
        return (await readRecords(session.card)).flatMap((bytes, index) => [`Record ${index + 1}:`, ...hexDump(bytes)]);
      });
    },
  },
  asn1: {
    usage: 'FILE [RECORD] [OFFSET]',
    summary: 'Decode a file or record as ASN.1',
    run: (session, [word = NONE, second, third]) =>
      session.withFile(session.placeOf(word), async (info) => {
        const offset = numberOf(hasRecords(info) ? third : second, 'The offset', MAX_FILE_BYTES, 0);
        const parts = !hasRecords(info)
          ? [await wholeFile(session, info)]
          : second
            ? [await oneRecord(session, second)]
            : await readRecords(session.card);
        return parts.flatMap((bytes) => treeLines(tlvTree(bytes.subarray(offset), ASN1_TAGS)));
      }),
  },
  get: {
    usage: 'FILE [OUTPUT]',
    summary: 'Copy a file from the card',
    run: (session, [word = NONE, output]) =>
      session.withFile(session.placeOf(word), async (info) =>
        save(output?.text ?? localName(session, word), await wholeFile(session, info)),
      ),
  },
  get_record: {
    usage: 'FILE RECORD [OUTPUT]',
    summary: 'Copy a record from the card',
    run: (session, [word = NONE, record = NONE, output]) =>
      session.withFile(session.placeOf(word), async () =>
        save(output?.text ?? `${localName(session, word)}-${record.text}`, await oneRecord(session, record)),
      ),
  },
  put: {
    usage: 'FILE [INPUT]',
    summary: 'Copy a local file into a file of the card',
    run(session, [word = NONE, input]) {
      const { bytes } = readInput(input?.text ?? localName(session, word), MAX_FILE_BYTES);
      return session.withFile(session.placeOf(word), async ({ size = 0 }) => {
        if (size > 0 && bytes.length > size)
          throw misuse(`The file on the card has room for ${size} bytes, not ${bytes.length}. Nothing was written`);
        await updateBinary(session.card, bytes);
        return [`Wrote ${counted(bytes.length, 'byte')}`];
      });
    },
  },
  update_binary: {
    usage: 'FILE OFFSET DATA',
    summary: 'Write bytes into a file',
    run: (session, [word = NONE, offset, data = NONE]) =>
      session.withFile(session.placeOf(word), async () => {
        await updateBinary(session.card, bytesOf(data), numberOf(offset, 'The offset', MAX_FILE_BYTES));
        return [`Wrote ${counted(bytesOf(data).length, 'byte')}`];
      }),
  },
  update_record: {
    usage: 'FILE RECORD OFFSET DATA',
    summary: 'Write bytes into a record',
    run: (session, [word = NONE, number, offset, data = NONE]) =>
      session.withFile(session.placeOf(word), async () => {
        const [record, bytes] = [await oneRecord(session, number), bytesOf(data)];
        const start = numberOf(offset, 'The offset', record.length);
        const changed = Buffer.concat([record.subarray(0, start), bytes, record.subarray(start + bytes.length)]);
        await updateRecord(session.card, numberOf(number, 'The record number', MAX_RECORDS), changed);
        return [`Wrote ${counted(bytes.length, 'byte')}`];
      }),
  },
  create: creation(false),
  mkdir: creation(true),
  delete: deletion,
  rm: deletion,
  do_get: {
    usage: 'TAG [OUTPUT]',
    summary: 'Read a data object',
    async run({ card }, [tag, output]) {
      const bytes = await getData(card, hexIdOf(tag, 'The tag'));
      return output ? save(output.text, bytes) : hexDump(bytes);
    },
  },
  do_put: {
    usage: 'TAG DATA',
    summary: 'Write a data object',
    async run({ card }, [tag, data = NONE]) {
      await putData(card, hexIdOf(tag, 'The tag'), bytesOf(data));
      return [];
    },
  },
};
