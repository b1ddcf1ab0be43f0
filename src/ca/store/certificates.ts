import { type Certificate, formatSerial, parseCertificate } from '../../formats/certificate.js';
import { formatName } from '../../formats/name.js';
import type { SignedCertificate } from '../sign.js';
import { type Act, auditDigest } from './audit-log.js';
import { type Store, toSeconds } from './store.js';

export interface CertificateRow {
  id: number;
  serial: string;
  ca_key: number;
  subject: string;
  not_before: number | null;
  not_after: number;
  template: string | null;
  order_hash: Buffer | null;
  der: Buffer | null;
}

export interface Issuance {
  certificate: SignedCertificate;
  caKey: number;
  /** `null` for a certificate that no template made. */
  template: string | null;
  orderHash?: Buffer | undefined;
  /** The request, in DER. */
  request?: Buffer | undefined;
}

/** Stores a certificate, and returns its row and the act to log in the same transaction. */
export function insertCertificate(
  store: Store,
  { certificate, caKey, template, orderHash, request }: Issuance,
): { id: number; details: Act['details'] } {
  const [serial, subject] = [formatSerial(certificate.serial), formatName(certificate.subject)];
  const { lastInsertRowid } = store.run(
    'INSERT INTO certificates (serial, ca_key, subject, not_before, not_after, template, order_hash, der) VALUES (?, ?, ?, ?, ?, ?, ?, ?)',
    ...[
      serial,
      caKey,
      subject,
      toSeconds(certificate.notBefore),
      toSeconds(certificate.notAfter),
      template,
      orderHash ?? null,
      certificate.der,
    ],
  );
  return {
    id: Number(lastInsertRowid),
    details: {
      serial,
      subject,
      generation: caKey,
      template,
      request: request && auditDigest(request),
      certificate: auditDigest(certificate.der),
    },
  };
}

export function findBySerial(store: Store, serial: string): CertificateRow | undefined {
  return store.get<CertificateRow>('SELECT * FROM certificates WHERE serial = ?', serial);
}

/** Newest first. One that is on hold counts, so that the hold is not got round by a new one. */
export function findValidBySubject(store: Store, subject: string): Certificate[] {
  const sql = `SELECT der FROM certificates WHERE subject = ? AND not_after >= ? AND der NOT NULL
    AND serial NOT IN (SELECT serial FROM revocations WHERE reason != 'certificateHold') ORDER BY id DESC`;
  return Array.from(store.rows<{ der: Buffer }>(sql, subject, toSeconds(new Date())), ({ der }) =>
    parseCertificate(der),
  );
}
