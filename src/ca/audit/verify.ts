import { isTokensmithError } from '../../errors.js';
import { type TokenOptions, using } from '../../token/token.js';
import { withAuthority } from '../authority.js';
import { openTokenOfKey } from '../key-access.js';
import { type AuditEntry, type AuditHead, EMPTY_HEAD, entryHash } from '../store/audit-log.js';
import type { Store } from '../store/store.js';
import { anchorProblem, readAnchor } from './anchor.js';
import { Replay } from './replay.js';

export interface AuditVerdict {
  entries: number;
  /** The hash of the last entry. */
  head: string;
  /** The last entry that a token vouches for; `null` if no token was present. */
  anchoredAt: number | null;
  /** Empty when all is well. At most 100 are listed. */
  problems: string[];
}

export interface LoggedAct extends Omit<AuditEntry, 'details'> {
  details: Record<string, unknown>;
  hash: string;
}

type Row = AuditEntry & AuditHead;
const MAX_PROBLEMS = 100;

function detailsOf({ details }: AuditEntry): Record<string, unknown> {
  try {
    return { ...(JSON.parse(details) as object) };
  } catch {
    return { unreadable: details };
  }
}

export function verifyStore(store: Store): Omit<AuditVerdict, 'anchoredAt'> {
  const problems: string[] = [];
  const report = (problem: string): void => {
    if (problems.length < MAX_PROBLEMS) problems.push(problem);
  };
  return store.snapshot(() => {
    const replay = new Replay(store, report);
    let head = EMPTY_HEAD;
    for (const row of store.rows<Row>('SELECT * FROM audit ORDER BY sequence')) {
      if (row.sequence !== head.sequence + 1)
        report(`Entries ${head.sequence + 1} to ${row.sequence - 1} were removed.`);
      else if (!entryHash(head.hash, row).equals(row.hash)) report(`Entry ${row.sequence} was edited or moved.`);
      replay.take(row.sequence, row.action, detailsOf(row));
      head = row;
    }
    replay.finish();
    return { entries: head.sequence, head: head.hash.toString('hex'), problems };
  });
}

/** Checks the log against itself, the store, and the CA's tokens where they are present. It needs no PIN. */
export function verifyAudit(options: TokenOptions & { ca: string }): Promise<AuditVerdict> {
  return withAuthority(options.ca, async (ca) => {
    const verdict: AuditVerdict = { ...verifyStore(ca.store), anchoredAt: null };
    for (const caKey of ca.keys().filter((key) => ca.settingsOf(key).keyFile === undefined)) {
      try {
        const anchor = await using(await openTokenOfKey(ca, caKey, options), (token) =>
          readAnchor(token, caKey.publicKey),
        );
        const problem = anchor && anchorProblem(ca.store, anchor);
        if (problem) verdict.problems.push(`The log is shortened, or this copy is outdated: ${problem}.`);
        else if (anchor) verdict.anchoredAt = Math.max(verdict.anchoredAt ?? 0, anchor.sequence);
      } catch (error) {
        const isAbsent = isTokensmithError(error, 'TOKEN_NOT_FOUND') || isTokensmithError(error, 'MODULE_NOT_FOUND');
        if (!isAbsent || options.token !== undefined) throw error;
      }
    }
    return verdict;
  });
}

export function lastActs(store: Store, count = -1): LoggedAct[] {
  const rows = store.rows<Row>('SELECT * FROM audit ORDER BY sequence DESC LIMIT ?', count);
  return Array.from(rows, (row) => ({ ...row, details: detailsOf(row), hash: row.hash.toString('hex') })).reverse();
}

/** The log, oldest first; with `last`, only so many of the newest entries. */
export function readAudit({ ca, last }: { ca: string; last?: number | undefined }): Promise<LoggedAct[]> {
  return withAuthority(ca, ({ store }) => lastActs(store, last));
}

/** The details of an entry that a person wants to see, on one line. */
export function summarizeAct({ details }: LoggedAct): string {
  const telling = ['attempt', 'serial', 'subject', 'template', 'crlNumber', 'entries', 'rows', 'reason'];
  return telling
    .flatMap((name) => (['string', 'number'].includes(typeof details[name]) ? `${name} ${String(details[name])}` : []))
    .join('; ');
}
