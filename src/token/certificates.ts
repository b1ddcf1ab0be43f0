import { type Certificate, formatSerial, parseCertificate } from '../formats/certificate.js';
import { basicConstraintsOf } from '../formats/extensions.js';
import { formatName } from '../formats/name.js';
import { quoted } from '../formats/text.js';
import { unlessMalformed } from '../formats/tlv.js';
import { exactlyOne, findObjects, type ObjectSelector, type TokenObject } from './objects.js';
import type { Token } from './token.js';

export interface TokenCertificate extends TokenObject {
  certificate: Certificate;
  /** A CA's, by its own word or by the token's. */
  authority: boolean;
  trusted: boolean;
}

export interface CertificateInfo {
  label: string;
  id: string;
  subject: string;
  issuer: string;
  serial: string;
  notBefore: string;
  notAfter: string;
  authority: boolean;
  trusted: boolean;
  uri: string;
}

export const CATEGORY_AUTHORITY = 2;

/** The X.509 certificates that can be seen now. */
export function listCertificates(token: Token, selector: ObjectSelector = {}): TokenCertificate[] {
  return findObjects(token, 'certificate', selector).flatMap(
    (object) => token.session.fact(object.handle, 'certificate', () => readStored(token, object)) ?? [],
  );
}

function readStored(token: Token, object: TokenObject): TokenCertificate | undefined {
  const { session } = token;
  const value = session.read(object.handle, 'CKA_VALUE') ?? Buffer.alloc(0);
  const certificate = unlessMalformed(() => parseCertificate(value));
  if (!certificate) {
    token.interaction.onWarning?.(
      `Certificate ${quoted(object.label)} on ${token.name} is not valid X.509, and is left out.`,
    );
    return undefined;
  }
  const authority =
    unlessMalformed(() => basicConstraintsOf(certificate).ca) === true ||
    session.readNumber(object.handle, 'CKA_CERTIFICATE_CATEGORY') === CATEGORY_AUTHORITY;
  return { ...object, certificate, authority, trusted: session.readFlag(object.handle, 'CKA_TRUSTED') };
}

/** The one certificate that the selector means; with an empty selector, the only one. */
export function findCertificate(token: Token, selector: ObjectSelector = {}): TokenCertificate {
  return exactlyOne(token, listCertificates(token, selector), selector, 'certificate', 'cert list');
}

export function describeCertificate(stored: TokenCertificate): CertificateInfo {
  const { label, id, uri, certificate, authority, trusted } = stored;
  return {
    label,
    id,
    subject: formatName(certificate.subject),
    issuer: formatName(certificate.issuer),
    serial: formatSerial(certificate.serial),
    notBefore: certificate.notBefore.toISOString(),
    notAfter: certificate.notAfter.toISOString(),
    authority,
    trusted,
    uri,
  };
}
