export { type Apdu, type CardResponse, encodeApdu, parseApdu } from './apdu.js';
export { type CardChannel, request as requestFromCard } from './channel.js';
export { type Card, type CardOptions, openCard, withCard } from './connect.js';
export type { FileInfo } from './file-info.js';
export {
  appendRecord,
  type FileAddress,
  findFile,
  getData as getDataObject,
  putData as putDataObject,
  readBinary,
  readFile as readCardFile,
  type ReadOptions,
  readRecord,
  readRecords,
  selectFile,
  updateBinary,
  updateRecord,
} from './files.js';
export type { Reader } from './pcsc.js';
export { findReader, listReaders, type ReaderSelector, waitForRemoval } from './readers.js';
export { describeStatus, Status, statusOf } from './status.js';
export { type Tracer, traceToFile } from './trace.js';
export { type VirtualAnswer, type VirtualCard, virtualChannel, type VirtualCommand } from './virtual.js';
export { insertCard, type InsertedCard, type VpcdAddress } from './vpcd.js';
