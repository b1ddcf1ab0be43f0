import { TokensmithError } from '../errors.js';
import { type Certificate, formatSerial, parseCertificate } from '../formats/certificate.js';
import * as der from '../formats/der.js';
import { basicConstraintsOf } from '../formats/extensions.js';
import { attributeValues, decodeName, formatName } from '../formats/name.js';
import { intrinsicId, parsePublicKey, samePublicKey } from '../formats/public-key.js';
import { printable, quoted } from '../formats/text.js';
import { Tag } from '../formats/tlv.js';
import { ck } from './constants.js';
import { findKeyByPublicKey, listKeys } from './keys.js';
import { checkLabel, findObjects, type ObjectSelector, parseId, type TokenObject } from './objects.js';
import { unlessUnreadable } from './public-keys.js';
import type { Token } from './token.js';

export interface TokenCertificate extends TokenObject {
  certificate: Certificate;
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
  uri: string;
}

export interface StoreCertificateOptions {
  /** Default: the label of its key on the token, or else its common name. */
  label?: string | undefined;
  /** In hex. Default: the ID of its key on the token, or else the derived one. */
  id?: string | undefined;
  /** Take the place of the certificates that have the same ID. */
  replace?: boolean | undefined;
}

const CATEGORY_AUTHORITY = 2;

/** The X.509 certificates that can be seen now. */
export function listCertificates(token: Token, selector: ObjectSelector = {}): TokenCertificate[] {
  return findObjects(token, 'certificate', selector).flatMap((object) => {
    const certificate = unlessUnreadable(() =>
      parseCertificate(token.session.read(object.handle, 'CKA_VALUE') ?? Buffer.alloc(0)),
    );
    if (!certificate)
      token.interaction.onWarning?.(
        `Certificate ${quoted(object.label)} on ${token.name} is not valid X.509, and is left out.`,
      );
    return certificate ? [{ ...object, certificate }] : [];
  });
}

export function describeCertificate({ label, id, uri, certificate }: TokenCertificate): CertificateInfo {
  return {
    label,
    id,
    subject: formatName(certificate.subject),
    issuer: formatName(certificate.issuer),
    serial: formatSerial(certificate.serial),
    notBefore: certificate.notBefore.toISOString(),
    notAfter: certificate.notAfter.toISOString(),
    authority: basicConstraintsOf(certificate).ca,
    uri,
  };
}

/** Stores a certificate beside its key. Storing the same one again changes nothing. */
export async function storeCertificate(
  token: Token,
  certificate: Certificate,
  options: StoreCertificateOptions = {},
): Promise<TokenCertificate> {
  const { label, id } = await placeFor(token, certificate, options);
  const isSame = (stored: TokenCertificate): boolean => stored.certificate.der.equals(certificate.der);
  const present = listCertificates(token, { id });
  const outdated = present.filter((stored) => !isSame(stored));
  if (outdated[0] && !options.replace) {
    throw new TokensmithError(
      'OBJECT_EXISTS',
      `Another certificate, ${quoted(outdated[0].label)}, has ID ${id} on ${token.name}`,
      {
        hint: 'Ask for it to be replaced, or delete it first.',
      },
    );
  }
  // The new one is written first, so that a stop in between never leaves the key without a certificate.
  const handle =
    present.find(isSame)?.handle ??
    token.session.create({
      CKA_CLASS: ck.CKO_CERTIFICATE,
      CKA_CERTIFICATE_TYPE: ck.CKC_X_509,
      CKA_CERTIFICATE_CATEGORY: basicConstraintsOf(certificate).ca ? CATEGORY_AUTHORITY : undefined,
      CKA_TOKEN: true,
      CKA_PRIVATE: false,
      CKA_LABEL: label,
      CKA_ID: parseId(id),
      CKA_SUBJECT: certificate.subject,
      CKA_ISSUER: certificate.issuer,
      CKA_SERIAL_NUMBER: der.tlv(Tag.integer, certificate.serial),
      CKA_VALUE: certificate.der,
    });
  for (const stored of outdated) token.session.destroy(stored.handle);
  return (
    present.find(isSame) ?? {
      handle,
      class: 'certificate',
      label,
      id,
      uri: token.uriOf({ id: parseId(id), object: label, type: 'cert' }),
      certificate,
    }
  );
}

async function placeFor(
  token: Token,
  certificate: Certificate,
  options: StoreCertificateOptions,
): Promise<{ label: string; id: string }> {
  const publicKey = parsePublicKey(certificate.spki);
  const derivedId = intrinsicId(publicKey).toString('hex');
  const key = await findKeyByPublicKey(token, publicKey, { id: options.id ?? derivedId });
  const id = options.id === undefined ? (key?.id ?? '') || derivedId : parseId(options.id).toString('hex');
  const stranger = (await listKeys(token, { id })).find(
    (other) => other.publicKey && !samePublicKey(other.publicKey, publicKey),
  );
  if (stranger) {
    throw new TokensmithError(
      'KEY_MISMATCH',
      `The certificate is not for key ${quoted(stranger.label)}, which has ID ${id}`,
      {
        hint: 'Leave the ID out, and the certificate takes that of its own key.',
      },
    );
  }
  const commonName = printable(attributeValues(decodeName(certificate.subject), 'CN').at(-1) ?? '').slice(0, 64);
  const label = options.label ?? ((key?.label ?? '') || commonName || 'Certificate');
  checkLabel(label);
  return { label, id };
}
