import { TokensmithError } from '../errors.js';
import { type Certificate, formatSerial, parseCertificate } from '../formats/certificate.js';
import { parseHex } from '../formats/hex.js';
import { withAuthority } from './authority.js';
import { type CertificateRow, findBySerial } from './store/certificates.js';
import { fromSeconds, toSeconds } from './store/store.js';

export interface ListedCertificate {
  serial: string;
  subject: string;
  status: 'valid' | 'expired';
  notAfter: string;
  template: string | null;
}

/** What a CA has issued, oldest first. It needs no token. */
export function listIssued({ ca: dir }: { ca: string }): Promise<ListedCertificate[]> {
  const now = toSeconds(new Date());
  return withAuthority(dir, ({ store }) =>
    Array.from(
      store.rows<CertificateRow>('SELECT serial, subject, not_after, template FROM certificates ORDER BY id'),
      (row) => ({
        serial: row.serial,
        subject: row.subject,
        status: row.not_after < now ? 'expired' : 'valid',
        notAfter: fromSeconds(row.not_after).toISOString(),
        template: row.template,
      }),
    ),
  );
}

/** A serial as the store writes it. It is a number, so unlike an ID it may have an odd count of digits. */
export function parseSerial(typed: string): string {
  const digits = typed
    .trim()
    .replace(/^(?:serial=|0x)/i, '')
    .replace(/[\s:]/g, '');
  return formatSerial(
    parseHex(/^[\da-f]+$/i.test(digits) && digits.length % 2 ? `0${digits}` : digits, 'The serial number'),
  );
}

/** A certificate from the store, for writing it again. */
export function getIssued({ ca: dir, serial }: { ca: string; serial: string }): Promise<Certificate> {
  return withAuthority(dir, ({ store }) => {
    const row = findBySerial(store, parseSerial(serial));
    if (row?.der) return parseCertificate(row.der);
    const problem = row ? 'has only the record of' : 'has not issued';
    throw new TokensmithError(
      'CERTIFICATE_NOT_FOUND',
      `The CA in ${dir} ${problem} a certificate with serial ${parseSerial(serial)}`,
      {
        hint: '`tokensmith ca list` shows what it has issued.',
      },
    );
  });
}
