/** Compares a store with what its log says was done to it. */
import { createHash } from 'node:crypto';
import { formatSerial, parseCertificate } from '../../formats/certificate.js';
import { formatName } from '../../formats/name.js';
import { unlessMalformed } from '../../formats/tlv.js';
import { auditDigest } from '../store/audit-log.js';
import { readCaKeys } from '../store/ca-keys.js';
import { type CertificateRow, findBySerial } from '../store/certificates.js';
import type { RevocationRow } from '../store/revocations.js';
import { lastCrlNumber } from '../store/state.js';
import { type Store, toSeconds } from '../store/store.js';

type Details = Partial<Record<string, unknown>>;

/** One hash for the rows of an import, which may be a million. */
export function digestOfRows(store: Store, lastId: number): string {
  const hash = createHash('sha256');
  const sql = 'SELECT serial, ca_key, subject, not_after, der FROM certificates WHERE id <= ? ORDER BY id';
  for (const { serial, ca_key: generation, subject, not_after: expiry, der } of store.rows<CertificateRow>(
    sql,
    lastId,
  )) {
    hash.update(`${JSON.stringify([serial, generation, subject, expiry, der && auditDigest(der)])}\n`);
  }
  return hash.digest('hex');
}

export class Replay {
  private certificates = 0;
  private crls = 0;
  private crlNumber = 0n;
  private readonly revocations = new Map<unknown, string>();
  private readonly compromised = new Set<unknown>();
  /** The digests of each CA key's chain, by the digest of the key. */
  private readonly chains = new Map<unknown, string>();

  constructor(
    private readonly store: Store,
    private readonly report: (problem: string) => void,
  ) {}

  take(sequence: number, action: string, details: Details): void {
    const { serial, generation, reason, at, since, compromised, key, chain, crlNumber } = details;
    if (key !== undefined) this.chains.set(key, JSON.stringify(chain ?? []));
    if (typeof crlNumber === 'string' && /^\d+$/.test(crlNumber)) {
      if (action === 'crl' && BigInt(crlNumber) <= this.crlNumber)
        this.report(`Entry ${sequence} repeats a CRL number.`);
      this.crlNumber = BigInt(crlNumber);
    }
    if (details['certificate'] !== undefined) this.takeCertificate(sequence, details);
    if (action === 'crl') this.takeCrl(sequence, details);
    if (action === 'import') this.takeImport(sequence, details);
    if (action === 'release') this.revocations.delete(serial);
    if (action === 'revoke') this.revocations.set(serial, JSON.stringify([generation, reason, at, since]));
    if (compromised !== undefined) this.compromised.add(compromised);
  }

  /** What the store holds and the log does not. */
  finish(): void {
    const { store, report } = this;
    for (const row of store.rows<RevocationRow>('SELECT * FROM revocations')) {
      const logged = this.revocations.get(row.serial);
      if (logged !== JSON.stringify([row.ca_key, row.reason, row.revoked_at, row.invalid_since]))
        report(`The revocation of ${row.serial} ${logged ? 'differs from' : 'is not in'} the log.`);
      this.revocations.delete(row.serial);
    }
    for (const serial of this.revocations.keys()) report(`The log revokes ${String(serial)}, and the store does not.`);
    const stored = new Set(
      Array.from(store.rows<{ key: string }>('SELECT key FROM compromised_keys'), ({ key }) => key),
    );
    if (stored.size !== this.compromised.size || [...stored].some((key) => !this.compromised.has(key)))
      report("The store's list of compromised keys differs from the log.");
    for (const [table, logged] of [
      ['certificates', this.certificates],
      ['crls', this.crls],
    ] as const) {
      const count = store.get<{ count: number }>(`SELECT count(*) AS count FROM ${table}`)?.count;
      if (count !== logged) report(`The store has ${count ?? 0} ${table}, and the log has ${logged}.`);
    }
    if (lastCrlNumber(store) !== this.crlNumber) report("The store's CRL number differs from the log.");
    const keys = readCaKeys(store);
    if (keys.length !== this.chains.size) report("The store's CA keys differ from the log.");
    for (const { id, publicKey, chain = [] } of keys) {
      if (this.chains.get(auditDigest(publicKey.spki)) !== JSON.stringify(chain.map(({ der }) => auditDigest(der))))
        report(`The CA's key or certificate of generation ${id} differs from the log.`);
    }
  }

  private takeCertificate(sequence: number, { serial, generation, certificate: digest }: Details): void {
    this.certificates++;
    const row = findBySerial(this.store, String(serial));
    const { der } = row ?? {};
    const certificate = der && auditDigest(der) === digest ? unlessMalformed(() => parseCertificate(der)) : undefined;
    const agrees =
      certificate &&
      row?.serial === formatSerial(certificate.serial) &&
      row.ca_key === generation &&
      row.subject === formatName(certificate.subject) &&
      row.not_after === toSeconds(certificate.notAfter);
    if (!agrees)
      this.report(
        `Certificate ${String(serial)} of entry ${sequence} is ${row ? 'changed in' : 'missing from'} the store.`,
      );
  }

  private takeCrl(sequence: number, { crlNumber, generation, nextUpdate }: Details): void {
    this.crls++;
    const sql = 'SELECT 1 FROM crls WHERE number = ? AND ca_key = ? AND next_update = ?';
    if (!this.store.get(sql, String(crlNumber), Number(generation), Number(nextUpdate)))
      this.report(`The CRL of entry ${sequence} is changed in the store, or missing.`);
  }

  private takeImport(sequence: number, { rows, rowsDigest }: Details): void {
    this.certificates += Number(rows);
    if (digestOfRows(this.store, Number(rows)) !== rowsDigest)
      this.report(`The certificates that entry ${sequence} imported were changed.`);
  }
}
