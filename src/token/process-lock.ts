/**
 * A lock between processes that a killed one cannot leave stuck. Each claimant makes a file named after its process,
 * and has the lock if it then sees no claim of another living process. Claims of the dead are removed on the way.
 */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { TokensmithError } from '../errors.js';
import { fileError, makeDirectory, systemCode } from '../formats/files.js';

/** Within a process a lock is shared, because one job often has several tokens open. */
const holders = new Map<string, number>();
let ownName: string | undefined;

function isWritable(path: string): boolean {
  try {
    fs.accessSync(path, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** `undefined` on a system with nothing writable, where the lock is done without. */
function lockDirectory(): string | undefined {
  const user = process.getuid?.();
  // TMPDIR often differs between a user's jobs, which must still find one another.
  const parent = [...(user === undefined ? [] : ['/tmp']), tmpdir()].find(isWritable);
  if (parent === undefined) return undefined;
  const path = join(parent, `tokensmith-locks-${user ?? 'user'}`);
  makeDirectory(path, 0o700);
  const status = fs.lstatSync(path);
  if (status.isDirectory() && status.uid === (user ?? status.uid)) return path;
  throw new TokensmithError('FILE_ERROR', `${path} is not a directory of your own, so it cannot hold locks`, {
    hint: 'Have it removed.',
  });
}

/** Tells a process from a later one with its ID, where the system says when it started. `undefined` once it is dead. */
function birthOf(pid: number): string | undefined {
  try {
    const fields = fs
      .readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return fields[0] === 'Z' ? undefined : fields[19];
  } catch {
    try {
      process.kill(pid, 0);
      return '0';
    } catch {
      return undefined;
    }
  }
}

/** Takes the lock and returns the function that releases it, or else returns the ID of a process that is in the way. */
export function tryLock(name: string): (() => void) | number {
  const directory = lockDirectory();
  if (directory === undefined) return () => undefined;
  const prefix = `${createHash('sha256').update(name).digest('hex').slice(0, 24)}.`;
  const own = prefix + (ownName ??= `${process.pid}.${birthOf(process.pid) ?? ''}.${threadId}`);
  const remove = (claim: string): void => {
    fs.rmSync(join(directory, claim), { force: true });
  };
  const held = holders.get(name) ?? 0;
  if (held === 0) {
    try {
      fs.closeSync(fs.openSync(join(directory, own), 'w'));
    } catch (error) {
      if (systemCode(error) === 'ENOSPC') return () => undefined;
      throw fileError(error, 'write', directory);
    }
    for (const claim of fs.readdirSync(directory).filter((file) => file.startsWith(prefix) && file !== own)) {
      const [, pid, birth] = claim.split('.');
      const isAlive = birthOf(Number(pid)) === birth;
      remove(isAlive ? own : claim);
      if (isAlive) return Number(pid);
    }
  }
  holders.set(name, held + 1);
  return () => {
    const left = (holders.get(name) ?? 1) - 1;
    holders.set(name, left);
    if (left === 0) remove(own);
  };
}

export function holdsLock(name: string): boolean {
  return Boolean(holders.get(name));
}
