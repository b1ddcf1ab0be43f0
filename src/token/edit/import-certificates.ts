import { inContext, isTokensmithError, TokensmithError } from '../../errors.js';
import { type Certificate, certifiedKey, certifies } from '../../formats/certificate.js';
import * as der from '../../formats/der.js';
import { basicConstraintsOf } from '../../formats/extensions.js';
import { attributeValues, decodeName } from '../../formats/name.js';
import { printable, quoted } from '../../formats/text.js';
import { Tag } from '../../formats/tlv.js';
import { CATEGORY_AUTHORITY, listCertificates, type TokenCertificate } from '../certificates.js';
import { ck } from '../constants.js';
import { checkCertificateFits, checkSameLabel } from '../devices/limits.js';
import { checkLabel, exactlyOne, findObjects, type ObjectSelector, parseId, type TokenObject } from '../objects.js';
import { publicKeyOf, readPublicKey } from '../public-keys.js';
import type { Token } from '../token.js';
import { derivedId, fingerprintId } from './ids.js';
import { carryOut, type EditOptions, type ObjectChange, type Write } from './writes.js';

export interface StoreCertificateOptions {
  /** Default: the label of its key on the token, or else its common name. */
  label?: string | undefined;
  /** In hex. Default: the ID of its key on the token, or else the derived one. */
  id?: string | undefined;
  /** Take the place of the certificates that have the same ID. */
  replace?: boolean | undefined;
  /** Mark it as a CA's even if it does not say so itself. */
  authority?: boolean | undefined;
  /** Mark it as a trust anchor, which takes the SO PIN. */
  trusted?: boolean | undefined;
}

export type ImportCertificatesOptions = StoreCertificateOptions & EditOptions;

/** Stores certificates beside their keys. `label` and `id` are for the first one that certifies none of the others. */
export async function importCertificates(
  token: Token,
  certificates: readonly Certificate[],
  options: ImportCertificatesOptions = {},
): Promise<ObjectChange[]> {
  for (const certificate of certificates) checkCertificateFits(token.device, certificate.der, options);
  if (options.trusted && !options.dryRun) await askForOfficer(token);
  await token.loginToWrite();
  const isIssuer = (candidate: Certificate): boolean =>
    certificates.some((other) => !other.der.equals(candidate.der) && other.issuer.equals(candidate.subject));
  const [main, ...rest] = [...certificates.filter((each) => !isIssuer(each)), ...certificates.filter(isIssuer)];
  const first = main ? [certificateWrite(token, main, options)] : [];
  const writes = [...first, ...chainWrites(token, rest, first, { trusted: options.trusted })];
  if (!options.trusted || options.dryRun) return carryOut(token, writes, options);
  await token.login('so');
  try {
    return await carryOut(token, writes, options);
  } finally {
    token.logout();
  }
}

/** Stores a certificate beside its key, if the device has a place for it. Storing the same one again changes nothing. */
export async function storeCertificate(
  token: Token,
  certificate: Certificate,
  options: StoreCertificateOptions = {},
): Promise<void> {
  if (!token.device.cannot['store certificates']) await importCertificates(token, [certificate], options);
}

/** Puts a certificate in the place of one that is there. It must be for the same key. */
export async function updateCertificate(
  token: Token,
  selector: ObjectSelector,
  certificate: Certificate,
  options: EditOptions = {},
): Promise<ObjectChange[]> {
  await token.loginToWrite();
  const isForSameKey = (stored: TokenCertificate): boolean => {
    const key = certifiedKey(stored.certificate);
    return key !== undefined && certifies(certificate, key);
  };
  const isNamed = (selector.label ?? selector.id) !== undefined;
  const candidates = listCertificates(token, selector).filter((stored) => isNamed || isForSameKey(stored));
  const old = exactlyOne(token, candidates, selector, isNamed ? 'certificate' : 'certificate of that key', 'cert list');
  if (!isForSameKey(old)) {
    throw new TokensmithError('KEY_MISMATCH', `The new certificate is for another key than ${quoted(old.label)}`, {
      hint: 'An update keeps the key. Import this one as a certificate of its own.',
    });
  }
  const place = { id: old.id || undefined, label: old.label || undefined, authority: old.authority };
  const write = certificateWrite(token, certificate, { ...place, replace: true });
  const outdated = old.certificate.der.equals(certificate.der) ? [] : [old.handle];
  return carryOut(token, [{ ...write, outdated }], options);
}

export async function askForOfficer(token: Token): Promise<void> {
  try {
    await token.secret(token.officerKind);
  } catch (error) {
    const isMissing = isTokensmithError(error, 'SECRET_REQUIRED');
    throw isMissing ? inContext('Only the security officer can mark a certificate as trusted', error) : error;
  }
}

/** Writes for the certificates that come along with another. None takes the place of one that is there. */
export function chainWrites(
  token: Token,
  chain: readonly Certificate[],
  before: readonly Write[],
  options: Pick<StoreCertificateOptions, 'trusted'> = {},
): Write[] {
  const writes = [...before];
  for (const certificate of chain) {
    const isPlanned = ({ attributes }: Write): boolean =>
      attributes?.CKA_VALUE instanceof Buffer && attributes.CKA_VALUE.equals(certificate.der);
    if (!writes.some(isPlanned)) writes.push(certificateWrite(token, certificate, options, writes));
  }
  return writes.slice(before.length);
}

/** `planned` are the writes that go before it, whose IDs are taken too. */
export function certificateWrite(
  token: Token,
  certificate: Certificate,
  options: StoreCertificateOptions,
  planned: readonly Write[] = [],
): Write {
  const stored = listCertificates(token);
  const givenId = options.id === undefined ? undefined : parseId(options.id).toString('hex');
  const same = stored.find((each) => each.certificate.der.equals(certificate.der) && (givenId ?? each.id) === each.id);
  const key = placeOfKey(token, certificate, givenId);
  let id = givenId ?? same?.id ?? (key?.id === '' ? undefined : key?.id);
  if (id === undefined) {
    const publicKey = certifiedKey(certificate);
    const own = publicKey && derivedId(token, publicKey);
    const isTaken = [...(options.replace ? [] : stored), ...planned].some((other) => other.id === own);
    id = own === undefined || isTaken ? fingerprintId(certificate.der) : own;
  }
  const commonName = printable(attributeValues(decodeName(certificate.subject), 'CN').at(-1) ?? '').slice(0, 64);
  const label = options.label ?? ((key?.label ?? '') || commonName || 'Certificate');
  checkLabel(label);
  checkCertificateFits(token.device, certificate.der);
  if (key?.class === 'private-key' && key.id === id) checkSameLabel(token.device, key.label || label, label);
  const rivals = stored.filter((other) => other !== same && other.id === id && id !== '');
  const outdated = options.replace ? rivals.map(({ handle }) => handle) : [];
  if (same && (same.trusted || !options.trusted)) return { ...same, action: 'keep', outdated };
  if (rivals[0] && !options.replace && !same) {
    const problem = `Another certificate, ${quoted(rivals[0].label)}, has ID ${id} on ${token.name}`;
    throw new TokensmithError('OBJECT_EXISTS', problem, {
      hint: 'Replace it with `tokensmith cert update`, or delete it first.',
    });
  }
  if (same) outdated.push(same.handle);
  const attributes = {
    CKA_CERTIFICATE_TYPE: ck.CKC_X_509,
    CKA_CERTIFICATE_CATEGORY: options.authority || basicConstraintsOf(certificate).ca ? CATEGORY_AUTHORITY : undefined,
    CKA_TRUSTED: options.trusted ? true : undefined,
    CKA_PRIVATE: false,
    CKA_LABEL: label,
    CKA_ID: parseId(id),
    CKA_SUBJECT: certificate.subject,
    CKA_ISSUER: certificate.issuer,
    CKA_SERIAL_NUMBER: der.tlv(Tag.integer, certificate.serial),
    CKA_VALUE: certificate.der,
  };
  return { action: outdated.length > 0 ? 'replace' : 'create', class: 'certificate', label, id, attributes, outdated };
}

/** The certificate's key on the token. A key under the given ID must be that one. */
function placeOfKey(token: Token, certificate: Certificate, id: string | undefined): TokenObject | undefined {
  // Where objects are joined, a public key is only the shadow of a private key or of a certificate.
  const others = token.device.joinsKeyObjects ? [] : (['public-key', 'secret-key'] as const);
  for (const objectClass of ['private-key', ...others] as const) {
    for (const object of findObjects(token, objectClass, { id })) {
      const isPrivate = objectClass === 'private-key';
      const key = isPrivate ? publicKeyOf(token, object) : readPublicKey(token.session, object.handle);
      if (key && certifies(certificate, key)) return object;
      if (id === undefined || (!key && objectClass !== 'secret-key')) continue;
      const problem = `The certificate is not for key ${quoted(object.label)}, which has ID ${object.id}`;
      throw new TokensmithError('KEY_MISMATCH', problem, {
        hint: 'Leave the ID out, and the certificate takes that of its own key.',
      });
    }
  }
  return undefined;
}
