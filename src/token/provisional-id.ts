/** A derived ID is known only once the key exists. Until then the key has an ID that marks it as unfinished. */
import { randomBytes } from 'node:crypto';

const PREFIX = Buffer.from('tokensmith-new-');

export function provisionalId(): Buffer {
  return Buffer.concat([PREFIX, randomBytes(5)]);
}

export function isUnfinishedKey({ id }: { id: string }): boolean {
  return id.startsWith(PREFIX.toString('hex'));
}
