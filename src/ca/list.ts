import type { Certificate } from '../formats/certificate.js';
import { withAuthority } from './authority.js';
import { DAY_MS } from './draft.js';
import { findIssued, type IssuedSelector, requireCertificate } from './select.js';
import type { CertificateRow } from './store/certificates.js';
import type { Reason } from './store/revocations.js';
import { fromSeconds, type Store, toSeconds } from './store/store.js';

export const CERTIFICATE_STATUSES = ['valid', 'revoked', 'hold', 'expired'] as const;

export interface ListedCertificate {
  serial: string;
  subject: string;
  status: (typeof CERTIFICATE_STATUSES)[number];
  notAfter: string;
  template: string | null;
  revokedAt?: string;
  reason?: Reason;
}

export interface ListFilter {
  status?: ListedCertificate['status'] | undefined;
  /** Only those that are in force, and expire within so many days. */
  expiringWithin?: number | undefined;
  /** A part of the subject, in any case. */
  name?: string | undefined;
}

type Row = CertificateRow & { revoked_at: number | null; reason: Reason | null };

export function* listedIn(
  store: Store,
  { status: wanted, expiringWithin, name = '' }: ListFilter = {},
): Generator<ListedCertificate, void> {
  const [now, part] = [toSeconds(new Date()), name.toLowerCase()];
  const limit = expiringWithin === undefined ? Number.MAX_SAFE_INTEGER : now + (expiringWithin * DAY_MS) / 1000;
  const sql = `SELECT serial, subject, not_after, template, revoked_at, reason
    FROM certificates LEFT JOIN revocations USING (serial) WHERE not_after <= ? ORDER BY id`;
  for (const { serial, subject, not_after: expiry, template, revoked_at: at, reason } of store.rows<Row>(sql, limit)) {
    let status: ListedCertificate['status'] = expiry < now ? 'expired' : 'valid';
    if (reason) status = reason === 'certificateHold' ? 'hold' : 'revoked';
    if (status !== (wanted ?? (expiringWithin === undefined ? status : 'valid'))) continue;
    if (part && !subject.toLowerCase().includes(part)) continue;
    const revocation = reason && at !== null && { revokedAt: fromSeconds(at).toISOString(), reason };
    yield { serial, subject, status, notAfter: fromSeconds(expiry).toISOString(), template, ...revocation };
  }
}

/** What a CA has issued, oldest first. It needs no token. */
export function listIssued(options: ListFilter & { ca: string }): Promise<ListedCertificate[]> {
  return withAuthority(options.ca, ({ store }) => [...listedIn(store, options)]);
}

/** A certificate from the store, for writing it again. */
export function getIssued(options: IssuedSelector & { ca: string }): Promise<Certificate> {
  return withAuthority(options.ca, async (ca) => requireCertificate(ca, await findIssued(ca, options)));
}
