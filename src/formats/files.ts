import { isUtf8 } from 'node:buffer';
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isTokensmithError, messageOf, TokensmithError } from '../errors.js';
import { removeAtEnd, temporaryBeside } from './temporary.js';
import { decodeText, detectEncoding } from './text.js';

/** For files that are read whole. A bundle of every public root certificate is under 1 MB. */
const MAX_INPUT_BYTES = 16 * 1024 * 1024;

/** Bytes to parse, with the name that errors should call them by. */
export interface Input {
  source: string;
  bytes: Buffer;
}

/** A path (`-` is standard input), or bytes that are already in memory. */
export type InputSource = string | Uint8Array | Input;

const FILE_PROBLEMS: Record<string, [problem: string, hint: string]> = {
  ENOENT: ['there is no such file or directory', 'Check the path.'],
  ENOTDIR: ['a part of the path is not a directory', 'Check the path.'],
  EISDIR: ['it is a directory', 'Name a file.'],
  EACCES: ['permission is denied', 'Check the owner and mode of the file and its directory.'],
  EPERM: ['permission is denied', 'Check the owner and mode of the file and its directory.'],
  EROFS: ['the file system is read-only', 'Mount it for writing, or choose another place.'],
  ENOSPC: ['the disk is full', 'Free some space and run the command again.'],
  EDQUOT: ['the disk quota is used up', 'Free some space and run the command again.'],
  ENAMETOOLONG: ['the name is too long', 'Choose a shorter name.'],
};

export function systemCode(error: unknown): string | undefined {
  return error instanceof Error ? (error as NodeJS.ErrnoException).code : undefined;
}

/** Turns an error of node:fs into ours. */
export function fileError(error: unknown, action: 'read' | 'write', path: string): TokensmithError {
  if (isTokensmithError(error)) return error;
  const code = systemCode(error) ?? '';
  const [problem, hint] = FILE_PROBLEMS[code] ?? [messageOf(error), undefined];
  const isBadPath = ['ENOENT', 'ENOTDIR', 'EISDIR'].includes(code);
  return new TokensmithError(isBadPath ? 'FILE_NOT_FOUND' : 'FILE_ERROR', `Cannot ${action} ${path}: ${problem}`, {
    hint,
    cause: error,
  });
}

/** Reads at most `count` bytes and no more, so that /dev/urandom and pipes work. */
export function readUpTo(path: string, count: number): Buffer {
  try {
    const descriptor = path === '-' ? 0 : fs.openSync(path, 'r');
    try {
      const chunks: Buffer[] = [];
      for (let total = 0, size = 4000; total < count; size *= 4) {
        const chunk = Buffer.allocUnsafe(Math.min(size, 1 << 20, count - total));
        const length = readBlocking(descriptor, chunk);
        if (length === 0) break;
        chunks.push(chunk.subarray(0, length));
        total += length;
        if (length < chunk.length) size = 1000;
      }
      return Buffer.concat(chunks);
    } finally {
      if (path !== '-') fs.closeSync(descriptor);
    }
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

export function readBlocking(descriptor: number, chunk: Buffer, position: number | null = null): number {
  for (;;) {
    try {
      return fs.readSync(descriptor, chunk, 0, chunk.length, position);
    } catch (error) {
      // Standard input can be non-blocking when another process shares it.
      if (systemCode(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
  }
}

export function readInput(input: InputSource, limit = MAX_INPUT_BYTES): Input {
  if (input instanceof Uint8Array) return { source: 'the input', bytes: Buffer.from(input) };
  if (typeof input !== 'string') return input;
  const source = input === '-' ? 'standard input' : input;
  const bytes = readUpTo(input, limit + 1);
  if (bytes.length > limit) {
    throw new TokensmithError('LIMIT_EXCEEDED', `${source} is larger than the limit of ${limit} bytes`, {
      hint: 'Check that this is the file you meant.',
    });
  }
  return { source, bytes };
}

export function readTextFile(path: string, limit?: number): string {
  const { bytes, source } = readInput(path, limit);
  return decodeText(bytes, source);
}

/** For another tool's file, which may have comments in an old code page. Only those lines are left out. */
export function readLenientText(path: string): string {
  const { bytes, source } = readInput(path);
  if (detectEncoding(bytes) !== 'utf-8' || isUtf8(bytes)) return decodeText(bytes, source);
  return decodeText(Buffer.from(bytes.toString('latin1').replace(/#.*[\x80-\xff].*/g, ''), 'latin1'), source);
}

export interface WriteOptions {
  /** Replace a file that exists. */
  force?: boolean | undefined;
  mode?: number | undefined;
  /** Leave it to `syncFiles` to put the file on disk, together with many others. */
  syncLater?: boolean | undefined;
}

function outputExists(path: string): TokensmithError {
  return new TokensmithError('OUTPUT_EXISTS', `${path} already exists`, {
    hint: 'Choose another name, or pass --force to overwrite it.',
  });
}

/** Says now whether `writeFileAtomically` would be refused, before work is done whose result would be lost. */
export function checkOutput(path: string, { force }: WriteOptions = {}): void {
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw Object.assign(new Error(), { code: 'EISDIR' });
    if (existing?.isFile() && !force) throw outputExists(path);
    fs.accessSync(existing && !existing.isFile() ? path : dirname(resolve(path)), fs.constants.W_OK);
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

/** Gives a finished file its name in one step. The caller removes the temporary name, if that is left. */
export function publishFile(temporary: string, path: string, { force, syncLater }: WriteOptions = {}): void {
  try {
    if (force) fs.renameSync(temporary, path);
    else fs.linkSync(temporary, path);
  } catch (error) {
    if (force) throw fileError(error, 'write', path);
    if (systemCode(error) === 'EEXIST' || fs.existsSync(path)) throw outputExists(path);
    // FAT, which USB sticks use, has no hard links.
    publishFile(temporary, path, { force: true, syncLater });
  }
  if (!syncLater) syncPath(dirname(path));
}

/** A file that appears whole under its name at `commit`, or never. Devices and pipes are written directly. */
export class PendingFile {
  private descriptor: number | undefined;
  private readonly dismiss: (() => void) | undefined;
  private readonly target: string;
  private readonly temporary: string | undefined;

  constructor(
    private readonly path: string,
    private readonly options: WriteOptions & { isBrief?: boolean } = {},
  ) {
    checkOutput(path, options);
    try {
      const existing = fs.statSync(path, { throwIfNoEntry: false });
      this.target = existing?.isFile() ? fs.realpathSync(path) : path;
      if (!existing || existing.isFile()) this.temporary = temporaryBeside(this.target);
      this.descriptor = fs.openSync(this.temporary ?? path, this.temporary ? 'wx' : 'w', options.mode ?? 0o666);
      if (this.temporary && !options.isBrief) this.dismiss = removeAtEnd(this.temporary);
    } catch (error) {
      throw fileError(error, 'write', path);
    }
  }

  write(data: Uint8Array | string): void {
    this.attempt((descriptor) => {
      fs.writeFileSync(descriptor, data);
    });
  }

  commit(): void {
    this.attempt((descriptor) => {
      if (!this.temporary) return;
      if (!this.options.syncLater) fs.fsyncSync(descriptor);
      publishFile(this.temporary, this.target, this.options);
    });
    this.discard();
  }

  /** Safe to call at any time, also after `commit`. */
  discard(): void {
    if (this.descriptor === undefined) return;
    fs.closeSync(this.descriptor);
    this.descriptor = undefined;
    try {
      if (this.temporary) fs.unlinkSync(this.temporary);
    } catch {
      // It was renamed.
    }
    this.dismiss?.();
  }

  private attempt(step: (descriptor: number) => void): void {
    if (this.descriptor === undefined) throw new TokensmithError('INTERNAL', `${this.path} is already closed`);
    try {
      step(this.descriptor);
    } catch (error) {
      this.discard();
      throw fileError(error, 'write', this.path);
    }
  }
}

function syncPath(path: string): void {
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(path, 'r');
    fs.fsyncSync(descriptor);
  } catch {
    // Windows and some network file systems cannot sync a directory; the file itself is synced.
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** One sync of the file system takes far less than one for each of thousands of files. */
export function syncFiles(directory: string, paths: Iterable<string>): void {
  if (process.platform === 'linux' && spawnSync('sync', ['-f', resolve(directory)]).status === 0) return;
  for (const path of paths) syncPath(path);
  syncPath(directory);
}

export function writeFileAtomically(path: string, data: Uint8Array | string, options?: WriteOptions): void {
  const file = new PendingFile(path, { ...options, isBrief: true });
  file.write(data);
  file.commit();
}

/** Returns the first directory that it had to make. */
export function makeDirectory(path: string, mode?: number): string | undefined {
  try {
    return fs.mkdirSync(path, { recursive: true, mode });
  } catch (error) {
    throw fileError(
      systemCode(error) === 'EEXIST' ? Object.assign(new Error(), { code: 'ENOTDIR' }) : error,
      'write',
      path,
    );
  }
}
