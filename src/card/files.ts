/** The files, records and data objects of ISO 7816-4. Reading and writing act on the selected file. */
import { TokensmithError } from '../errors.js';
import { tlv } from '../formats/der.js';
import { type CardResponse, hexNumber, NO_BYTES, SHORT_DATA, SHORT_LE, twoBytes } from './apdu.js';
import { type CardChannel, request } from './channel.js';
import { type FileInfo, parseFileInfo } from './file-info.js';
import { isUnsupported, Status, statusError, statusOf } from './status.js';

/** A path from the MF, with or without 3F00 in front; a file in the current DF; or a DF by its name or AID. */
export type FileAddress = { path: Buffer } | { id: number } | { name: Buffer };

export const MASTER_FILE = 0x3f00;
/** P1 and P2 hold an offset of 15 bits. Past it, commands take the offset as a data object. */
const LAST_PLAIN_OFFSET = 0x7fff;
export const MAX_FILE_BYTES = 1024 * 1024;
export const MAX_RECORDS = 254;
const SELECT_BY = { id: 0x00, name: 0x04, path: 0x08 };
/** What SELECT is asked to return, most telling first: the FCI, the FCP, nothing. */
const SELECT_ANSWERS = [0x00, 0x04, 0x0c];

const isAmong = (status: number | undefined, ...known: number[]): boolean => known.some((word) => word === status);
const dislikesParameters = (status: number): boolean =>
  isAmong(status, Status.incorrectParameters, Status.wrongParameters, Status.functionNotSupported, Status.wrongLength);

/** `3F00/5015`. */
export function formatPath(path: Buffer): string {
  return idsOf(path)
    .map((id) => hexNumber(id, 4))
    .join('/');
}

function idsOf(path: Buffer): number[] {
  if (path.length === 0 || path.length % 2) {
    throw new TokensmithError('INVALID_INPUT', `The path "${path.toString('hex')}" is not made of two-byte file IDs`);
  }
  return Array.from({ length: path.length / 2 }, (_, index) => path.readUInt16BE(2 * index));
}

function describeAddress(address: FileAddress): string {
  if ('name' in address) return `the application ${address.name.toString('hex').toUpperCase()}`;
  return 'id' in address ? hexNumber(address.id, 4) : formatPath(address.path);
}

async function sendSelect(card: CardChannel, p1: number, data: Buffer): Promise<CardResponse> {
  let response: CardResponse = { data: NO_BYTES, status: Status.incorrectParameters };
  for (const p2 of SELECT_ANSWERS) {
    response = await card.send({ cla: 0, ins: 0xa4, p1, p2, data, le: p2 === 0x0c ? undefined : SHORT_LE });
    if (!dislikesParameters(response.status)) break;
  }
  return response;
}

async function selectPath(card: CardChannel, path: Buffer): Promise<CardResponse> {
  const ids = idsOf(path);
  if (ids[0] === MASTER_FILE) ids.shift();
  if (ids.length > 0) {
    const response = await sendSelect(card, SELECT_BY.path, Buffer.concat(ids.map(twoBytes)));
    if (!dislikesParameters(response.status)) return response;
  }
  // Selection by path is optional for a card, and by ID is not.
  let response = await sendSelect(card, SELECT_BY.id, twoBytes(MASTER_FILE));
  for (const id of ids) {
    if (response.status === Status.ok) response = await sendSelect(card, SELECT_BY.id, twoBytes(id));
  }
  return response;
}

export async function selectFile(card: CardChannel, address: FileAddress): Promise<FileInfo> {
  let response: CardResponse;
  if ('path' in address) response = await selectPath(card, address.path);
  else if ('id' in address) response = await sendSelect(card, SELECT_BY.id, twoBytes(address.id));
  else response = await sendSelect(card, SELECT_BY.name, address.name);
  if (isAmong(response.status, Status.ok, Status.deactivated)) return parseFileInfo(response.data);
  throw statusError(response.status, `select ${describeAddress(address)}`);
}

/** Selects a file that may not be there. A card that has no files at all also gives `undefined`. */
export async function findFile(card: CardChannel, address: FileAddress): Promise<FileInfo | undefined> {
  try {
    return await selectFile(card, address);
  } catch (error) {
    const status = statusOf(error);
    if (status === undefined) throw error;
    const isAbsent = isAmong(status, Status.fileNotFound, Status.referenceNotFound, Status.wrongData, 0x6999);
    if (isAbsent || isUnsupported(status) || dislikesParameters(status)) return undefined;
    throw error;
  }
}

export interface ReadOptions {
  offset?: number | undefined;
  /** The most bytes to read. Without it, reading goes on until the card says that the file has ended. */
  length?: number | undefined;
  /** Read this file of the current DF, which thereby becomes the selected one. */
  shortId?: number | undefined;
}

async function readPart(card: CardChannel, offset: number, le: number, shortId?: number): Promise<CardResponse> {
  if (shortId !== undefined) return card.send({ cla: 0, ins: 0xb0, p1: 0x80 | shortId, p2: offset, le });
  if (offset <= LAST_PLAIN_OFFSET) return card.send({ cla: 0, ins: 0xb0, p1: offset >> 8, p2: offset & 0xff, le });
  const { data, status } = await card.send({
    cla: 0,
    ins: 0xb1,
    p1: 0,
    p2: 0,
    data: offsetObject(offset),
    le: SHORT_LE,
  });
  const headerLength = data[0] === 0x53 ? 2 + Math.max(0, (data[1] ?? 0) - 0x80) : 0;
  return { data: data.subarray(headerLength), status };
}

function offsetObject(offset: number): Buffer {
  return tlv(0x54, Buffer.from(hexNumber(offset, offset > 0xffff ? 6 : 4), 'hex'));
}

export async function readBinary(
  card: CardChannel,
  { offset = 0, length, shortId }: ReadOptions = {},
): Promise<Buffer> {
  const tooLarge = (): TokensmithError =>
    new TokensmithError('LIMIT_EXCEEDED', `The file on the card is larger than the limit of ${MAX_FILE_BYTES} bytes`);
  if (length !== undefined && length > MAX_FILE_BYTES) throw tooLarge();
  const parts: Buffer[] = [];
  for (let total = 0; total < (length ?? Infinity);) {
    const wanted = Math.min(SHORT_LE, (length ?? Infinity) - total);
    const { data, status } = await readPart(card, offset + total, wanted, total === 0 ? shortId : undefined);
    const isPastEnd = isAmong(status, Status.wrongParameters, Status.incorrectParameters, Status.wrongLength);
    if (isPastEnd && (total > 0 || (status === Status.wrongParameters && length === undefined))) break;
    if (!isAmong(status, Status.ok, Status.endOfFile)) throw statusError(status, 'read the file');
    parts.push(data);
    total += data.length;
    // Bounds the time as well as the size, against a card that hands out a byte at a time.
    if (total > MAX_FILE_BYTES || parts.length > MAX_FILE_BYTES / 128) throw tooLarge();
    if (data.length === 0 || status === Status.endOfFile) break;
  }
  return Buffer.concat(parts).subarray(0, length);
}

/** Selects a transparent file and reads all of it. */
export async function readFile(card: CardChannel, address: FileAddress): Promise<Buffer> {
  const { size } = await selectFile(card, address);
  // Some cards give every file the size 0.
  return readBinary(card, { length: size === 0 ? undefined : size });
}

export async function updateBinary(card: CardChannel, content: Buffer, offset = 0): Promise<void> {
  for (let done = 0; done < content.length;) {
    const at = offset + done;
    const isPlain = at <= LAST_PLAIN_OFFSET;
    const part = content.subarray(done, done + (isPlain ? SHORT_DATA : SHORT_DATA - 8));
    const apdu = isPlain
      ? { cla: 0, ins: 0xd6, p1: at >> 8, p2: at & 0xff, data: part }
      : { cla: 0, ins: 0xd7, p1: 0, p2: 0, data: Buffer.concat([offsetObject(at), tlv(0x53, part)]) };
    await request(card, apdu, done === 0 ? 'write the file' : `write the file after its first ${done} new bytes`);
    done += part.length;
  }
}

/** Records count from 1. Gives `undefined` if there is no such record. */
export async function readRecord(card: CardChannel, number: number, shortId = 0): Promise<Buffer | undefined> {
  const { data, status } = await card.send({ cla: 0, ins: 0xb2, p1: number, p2: (shortId << 3) | 4, le: SHORT_LE });
  if (status === Status.recordNotFound) return undefined;
  if (isAmong(status, Status.ok, Status.endOfFile)) return data;
  throw statusError(status, `read record ${number}`);
}

export async function readRecords(card: CardChannel, shortId = 0): Promise<Buffer[]> {
  const records: Buffer[] = [];
  while (records.length < MAX_RECORDS) {
    const record = await readRecord(card, records.length + 1, shortId);
    if (!record) break;
    records.push(record);
  }
  return records;
}

export async function updateRecord(card: CardChannel, number: number, data: Buffer): Promise<void> {
  await request(card, { cla: 0, ins: 0xdc, p1: number, p2: 4, data }, `write record ${number}`);
}

export async function appendRecord(card: CardChannel, data: Buffer): Promise<void> {
  await request(card, { cla: 0, ins: 0xe2, p1: 0, p2: 0, data }, 'append a record');
}

export function getData(card: CardChannel, tag: number): Promise<Buffer> {
  const apdu = { cla: 0, ins: 0xca, p1: tag >> 8, p2: tag & 0xff, le: SHORT_LE };
  return request(card, apdu, `read the data object ${hexNumber(tag, 4)}`);
}

export async function putData(card: CardChannel, tag: number, data: Buffer): Promise<void> {
  const apdu = { cla: 0, ins: 0xda, p1: tag >> 8, p2: tag & 0xff, data };
  await request(card, apdu, `write the data object ${hexNumber(tag, 4)}`);
}
