/** The audit log: a hash chain, written in the same transaction as what it records. */
import { createHash } from 'node:crypto';
import { hostname, userInfo } from 'node:os';
import type { Store } from './store.js';

export interface AuditEntry {
  sequence: number;
  time: string;
  operator: string;
  /** The serial number of the token that was used, if one was. */
  token: string;
  action: string;
  /** JSON. It is hashed as the text that is stored. */
  details: string;
}

export interface AuditHead {
  sequence: number;
  hash: Buffer;
}

export interface Act {
  action: string;
  token?: string | undefined;
  details: Record<string, unknown>;
}

export const EMPTY_HEAD: AuditHead = { sequence: 0, hash: Buffer.alloc(32) };

export function entryHash(previous: Buffer, { sequence, time, operator, token, action, details }: AuditEntry): Buffer {
  return createHash('sha256')
    .update(previous)
    .update(JSON.stringify([sequence, time, operator, token, action, details]))
    .digest();
}

export function auditHead(store: Store): AuditHead {
  return store.get<AuditHead>('SELECT sequence, hash FROM audit ORDER BY sequence DESC LIMIT 1') ?? EMPTY_HEAD;
}

/** Call it inside the transaction of the acts. */
export function appendAudit(store: Store, acts: readonly Act[]): AuditHead {
  const [time, operator] = [new Date().toISOString(), currentOperator()];
  let head = auditHead(store);
  for (const { action, token = '', details } of acts) {
    const entry = { sequence: head.sequence + 1, time, operator, token, action, details: JSON.stringify(details) };
    head = { sequence: entry.sequence, hash: entryHash(head.hash, entry) };
    store.run(
      'INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?)',
      entry.sequence,
      time,
      operator,
      token,
      action,
      entry.details,
      head.hash,
    );
  }
  return head;
}

/** How the log names an input or output. */
export function auditDigest(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}

function currentOperator(): string {
  const named = process.env['TOKENSMITH_OPERATOR'];
  if (named) return named;
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // Containers often run under a user ID that has no name.
    return `uid ${process.getuid?.() ?? 'unknown'}@${hostname()}`;
  }
}
