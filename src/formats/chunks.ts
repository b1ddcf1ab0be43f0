/** Files of any size, a piece at a time. */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TokensmithError } from '../errors.js';
import { fileError, PendingFile, readBlocking, type WriteOptions } from './files.js';
import { detectEncoding } from './text.js';
import { malformed } from './tlv.js';

const CHUNK_BYTES = 64 * 1024;

/** A file's path, or a function that takes each piece. */
export type Output = string | ((chunk: Buffer) => void | Promise<void>);

/** Each piece is good only until the next is asked for. `position` is `null` for a pipe. */
function* chunksOf(descriptor: number, position: number | null, name: string): Generator<Buffer, void> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  for (;;) {
    let length: number;
    try {
      length = readBlocking(descriptor, buffer, position);
    } catch (error) {
      throw fileError(error, 'read', name);
    }
    if (length === 0) return;
    if (position !== null) position += length;
    yield buffer.subarray(0, length);
  }
}

/** An open file, or standard input for `-`. */
export class ChunkedFile {
  readonly name: string;
  /** Whether it can be read more than once. */
  readonly isRegular: boolean;
  private readonly descriptor: number;

  constructor(path: string, flags = 'r') {
    this.name = path === '-' ? 'standard input' : path;
    try {
      this.descriptor = path === '-' ? 0 : fs.openSync(path, flags, 0o600);
      this.isRegular = path !== '-' && fs.fstatSync(this.descriptor).isFile();
    } catch (error) {
      throw fileError(error, 'read', path);
    }
  }

  /** A copy that nobody else can change, and that is gone when it is closed. */
  copy(): ChunkedFile {
    let directory = tmpdir();
    try {
      directory = fs.mkdtempSync(join(directory, 'tokensmith-'));
      const copy = new ChunkedFile(join(directory, 'copy'), 'wx+');
      fs.rmSync(directory, { recursive: true });
      for (const chunk of this.chunks()) fs.writeFileSync(copy.descriptor, chunk);
      return copy;
    } catch (error) {
      throw fileError(error, 'write', directory);
    }
  }

  chunks(): Generator<Buffer, void> {
    return chunksOf(this.descriptor, this.isRegular ? 0 : null, this.name);
  }

  close(): void {
    if (this.descriptor !== 0) fs.closeSync(this.descriptor);
  }
}

export async function withChunks<T>(file: ChunkedFile, work: (file: ChunkedFile) => T | Promise<T>): Promise<T> {
  try {
    return await work(file);
  } finally {
    file.close();
  }
}

/** The SHA-256 of a file, in hex. */
export function digestOfFile(path: string): string {
  const [file, hash] = [new ChunkedFile(path), createHash('sha256')];
  try {
    for (const chunk of file.chunks()) hash.update(chunk);
    return hash.digest('hex');
  } finally {
    file.close();
  }
}

/** The lines of a UTF-8 or UTF-16 file, without their ends. */
export function* linesOf(path: string): Generator<string, void> {
  const file = new ChunkedFile(path);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  try {
    for (const chunk of file.chunks()) {
      decoder ??= new TextDecoder(detectEncoding(chunk));
      // A CR at the end of a piece may be half of a CRLF.
      const lines = (rest + decoder.decode(chunk, { stream: true })).split(/\r*\n|\r(?!\r*$)/);
      rest = lines.pop() ?? '';
      if (rest.length > CHUNK_BYTES)
        throw new TokensmithError('LIMIT_EXCEEDED', `${path} has a line of more than ${CHUNK_BYTES} characters`);
      yield* lines;
    }
    yield rest.replace(/\r+$/, '');
  } finally {
    file.close();
  }
}

/** A file appears only once `chunks` has ended without an error. Returns the number of bytes. */
export async function writeChunks(output: Output, chunks: Iterable<Buffer>, options: WriteOptions): Promise<number> {
  const file = typeof output === 'string' ? new PendingFile(output, options) : undefined;
  let size = 0;
  try {
    for (const chunk of chunks) {
      size += chunk.length;
      if (typeof output === 'string') file?.write(chunk);
      else await output(chunk);
    }
    file?.commit();
    return size;
  } finally {
    file?.discard();
  }
}

/** Takes exact numbers of bytes from pieces of any size. */
export class ChunkReader {
  /** How many bytes have been taken. */
  offset = 0;
  private rest: Buffer = Buffer.alloc(0);

  constructor(private readonly source: Iterator<Buffer, void>) {}

  *pieces(count: number): Generator<Buffer, void> {
    while (count > 0) {
      if (this.rest.length === 0) {
        const next = this.source.next();
        if (next.done) throw malformed(`it is truncated at byte ${this.offset}`);
        this.rest = next.value;
      }
      const piece = this.rest.subarray(0, count);
      this.rest = this.rest.subarray(piece.length);
      this.offset += piece.length;
      count -= piece.length;
      yield piece;
    }
  }

  take(count: number): Buffer {
    return Buffer.concat(Array.from(this.pieces(count), (piece) => Buffer.from(piece)));
  }
}
