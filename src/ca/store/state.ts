import type { Store } from './store.js';

/** `crl-number`: the highest one used. `openssl-serial`: the next serial of an adopted CA, in hex. */
type Name = 'crl-number' | 'openssl-serial';

export function readState(store: Store, name: Name): string | undefined {
  return store.get<{ value: string }>('SELECT value FROM state WHERE name = ?', name)?.value;
}

export function writeState(store: Store, name: Name, value: string): void {
  store.run('INSERT OR REPLACE INTO state VALUES (?, ?)', name, value);
}

/** It is text in the store, because RFC 5280 allows 20 bytes. */
export function lastCrlNumber(store: Store): bigint {
  return BigInt(readState(store, 'crl-number') ?? 0);
}

/** Has a file written into the CA's directory after the transaction, also if the process stops in between. */
export function expectFile(store: Store, name: string, content: Buffer | string): void {
  store.run('INSERT OR REPLACE INTO pending_files VALUES (?, ?)', name, Buffer.from(content));
}

export function pendingFiles(store: Store): { name: string; content: Buffer }[] {
  return [...store.rows<{ name: string; content: Buffer }>('SELECT name, content FROM pending_files')];
}
