import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';

/** A hidden name in the directory of `path`, or without one in the system's temporary directory. */
export function temporaryBeside(path = join(tmpdir(), 'tokensmith')): string {
  return join(dirname(path), `.${basename(path).slice(0, 40)}.${randomUUID().slice(-12)}.tmp`);
}

/**
 * Has a temporary file removed when the result is called or this process ends, however it ends. A signal handler
 * would not do: it cannot run while a token or the store is being waited for, and would delay Ctrl-C that long.
 */
export function removeAtEnd(path: string): () => void {
  const janitor = spawn('sh', ['-c', 'read -r line; rm -f -- "$0"', resolve(path)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // Where there is no shell, only an orderly end cleans up.
  janitor.on('error', () => undefined).unref();
  return () => janitor.stdin.destroy();
}
