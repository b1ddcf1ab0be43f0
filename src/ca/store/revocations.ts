import { TokensmithError } from '../../errors.js';
import { intrinsicId, type PublicKey } from '../../formats/public-key.js';
import type { Act } from './audit-log.js';
import type { Store } from './store.js';

/** RFC 5280 5.3.1. */
export const REASON_CODES = {
  unspecified: 0,
  keyCompromise: 1,
  cACompromise: 2,
  affiliationChanged: 3,
  superseded: 4,
  cessationOfOperation: 5,
  certificateHold: 6,
  privilegeWithdrawn: 9,
} as const;
export type Reason = keyof typeof REASON_CODES;
export const REASONS = Object.keys(REASON_CODES) as Reason[];

export interface RevocationRow {
  serial: string;
  ca_key: number;
  revoked_at: number;
  reason: Reason;
  invalid_since: number | null;
}

export function isCompromise(reason: Reason): boolean {
  return reason === 'keyCompromise' || reason === 'cACompromise';
}

export function findRevocation(store: Store, serial: string): RevocationRow | undefined {
  return store.get<RevocationRow>('SELECT * FROM revocations WHERE serial = ?', serial);
}

/** The same however the key is written, so that a compressed point or another exponent does not slip through. */
function fingerprintOf(key: PublicKey): string {
  return intrinsicId(key).toString('hex');
}

/** Stores a revocation, and returns what to log in the same transaction. */
export function insertRevocation(store: Store, row: RevocationRow, key: PublicKey | undefined): Act['details'] {
  const { serial, ca_key: generation, revoked_at: at, reason, invalid_since: since } = row;
  const compromised = key && isCompromise(reason) ? fingerprintOf(key) : undefined;
  store.run('INSERT OR REPLACE INTO revocations VALUES (?, ?, ?, ?, ?)', serial, generation, at, reason, since);
  if (compromised) store.run('INSERT OR IGNORE INTO compromised_keys VALUES (?, ?)', compromised, serial);
  return { serial, generation, reason, at, since, compromised };
}

export function checkNotCompromised(store: Store, key: PublicKey): void {
  const row = store.get<{ serial: string }>('SELECT serial FROM compromised_keys WHERE key = ?', fingerprintOf(key));
  if (!row) return;
  throw new TokensmithError(
    'POLICY_REFUSED',
    `This key is compromised: certificate ${row.serial} was revoked for that`,
    {
      hint: 'It is never certified again. Generate a new key.',
    },
  );
}
