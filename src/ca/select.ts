/** From what a user typed to one certificate that the CA issued. */
import { TokensmithError } from '../errors.js';
import { type Certificate, formatSerial, parseCertificate, readCertificates } from '../formats/certificate.js';
import type { InputSource } from '../formats/files.js';
import { parseHex } from '../formats/hex.js';
import { parseName } from '../formats/name-syntax.js';
import { escapeNameValue, formatName } from '../formats/name.js';
import { counted, quoted } from '../formats/text.js';
import { unlessMalformed } from '../formats/tlv.js';
import type { Authority } from './authority.js';
import { isIssuedBy } from './chain.js';
import { type CertificateRow, findBySerial } from './store/certificates.js';
import { findRevocation } from './store/revocations.js';
import { fromSeconds, toSeconds } from './store/store.js';

/** Exactly one of them. */
export interface IssuedSelector {
  certificate?: InputSource | undefined;
  /** In hex. */
  serial?: string | undefined;
  /** A common name, or a whole subject. */
  name?: string | undefined;
}

export interface Issued {
  serial: string;
  subject: string;
  /** Which of the CA's keys signed it. */
  generation: number;
  /** Missing where an adopted CA no longer had the file. */
  certificate: Certificate | undefined;
  /** False for a certificate that the CA's key signed and this copy of the store never saw. */
  isStored: boolean;
}

const MAX_LISTED = 20;

/** A serial as the store writes it. It is a number, so unlike an ID it may have an odd count of digits. */
function parseSerial(typed: string): string {
  const digits = typed
    .trim()
    .replace(/^(?:serial=|0x)/i, '')
    .replace(/[\s:]/g, '');
  return formatSerial(
    parseHex(/^[\da-f]+$/i.test(digits) && digits.length % 2 ? `0${digits}` : digits, 'The serial number'),
  );
}

function issuedOf({ serial, subject, ca_key: generation, der }: CertificateRow): Issued {
  return { serial, subject, generation, certificate: der ? parseCertificate(der) : undefined, isStored: true };
}

function notIssued(ca: Authority, what: string): TokensmithError {
  return new TokensmithError('CERTIFICATE_NOT_FOUND', `The CA in ${ca.dir} has not issued a certificate ${what}`, {
    hint: '`tokensmith ca list` shows what it has issued.',
  });
}

export async function findIssued(ca: Authority, { certificate, serial, name }: IssuedSelector): Promise<Issued> {
  if ([certificate, serial, name].filter((given) => given !== undefined).length !== 1)
    throw new TokensmithError('USAGE', 'Name the certificate in one way: by its file, --serial or --name');
  if (certificate !== undefined) return byFile(ca, readCertificates(certificate)[0]);
  if (name !== undefined) return byName(ca, name);
  const wanted = parseSerial(serial ?? '');
  const row = findBySerial(ca.store, wanted);
  if (!row) throw notIssued(ca, `with serial ${wanted}`);
  return issuedOf(row);
}

/** The signature decides: another issuer may have the same name, and may have used the same serial. */
async function byFile(ca: Authority, certificate: Certificate): Promise<Issued> {
  const [serial, subject] = [formatSerial(certificate.serial), formatName(certificate.subject)];
  for (const { id, chain, publicKey } of ca.keys()) {
    if (!chain || !(await isIssuedBy(certificate, chain[0]))) continue;
    if (certificate.spki.equals(publicKey.spki)) {
      throw new TokensmithError('POLICY_REFUSED', "This is the CA's own certificate", {
        hint: 'A root is withdrawn by taking it out of trust stores.',
      });
    }
    return { serial, subject, generation: id, certificate, isStored: findBySerial(ca.store, serial) !== undefined };
  }
  throw new TokensmithError(
    'POLICY_REFUSED',
    `The certificate of ${subject} is from another issuer, ${formatName(certificate.issuer)}`,
    {
      hint: `The CA in ${ca.dir} did not sign it. Check --ca.`,
    },
  );
}

/** Those that are expired or revoked for good count only when no other has the name. */
function byName(ca: Authority, name: string): Issued {
  const whole = name.includes('=') ? unlessMalformed(() => formatName(parseName(name))) : undefined;
  const part = (whole ?? `CN=${escapeNameValue(name)}`).toLowerCase();
  const partsOf = (subject: string): string[] => subject.toLowerCase().match(/(?:\\.|[^\\,+])+/gs) ?? [];
  const sql = 'SELECT * FROM certificates WHERE subject LIKE ? ORDER BY id';
  const all = [...ca.store.rows<CertificateRow>(sql, `%${part.replace(/[^ -~]+/g, '%')}%`)].filter(
    ({ subject }) => subject.toLowerCase() === part || partsOf(subject).includes(part),
  );
  const isLive = ({ serial, not_after: expiry }: CertificateRow): boolean =>
    expiry >= toSeconds(new Date()) &&
    (findRevocation(ca.store, serial)?.reason ?? 'certificateHold') === 'certificateHold';
  const [row, ...others] = all.some(isLive) ? all.filter(isLive) : all;
  if (!row) throw notIssued(ca, `for ${quoted(name)}`);
  if (others.length === 0) return issuedOf(row);
  const listed = [row, ...others].slice(0, MAX_LISTED);
  const lines = listed.map(
    (each) => `\n  ${each.serial}  ${each.subject}, until ${fromSeconds(each.not_after).toISOString()}`,
  );
  throw new TokensmithError(
    'CERTIFICATE_AMBIGUOUS',
    `${counted(others.length + 1, 'certificate')} have the name ${quoted(name)}:${lines.join('')}`,
    {
      hint: 'Choose one with --serial.',
      details: { serials: listed.map(({ serial }) => serial) },
    },
  );
}

export function requireCertificate(ca: Authority, { certificate, serial }: Issued): Certificate {
  if (certificate) return certificate;
  throw new TokensmithError(
    'CERTIFICATE_NOT_FOUND',
    `The CA in ${ca.dir} has only the record of certificate ${serial}`,
    {
      hint: 'Its file was gone when the CA was imported.',
    },
  );
}
