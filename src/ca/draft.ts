/** Certificates before they are signed. */
import { randomBytes } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import * as der from '../formats/der.js';
import { encodeGeneralNames } from '../formats/general-name.js';
import { decodeName, encodeName } from '../formats/name.js';
import { keyIdentifier, type PublicKey } from '../formats/public-key.js';
import { counted, quoted } from '../formats/text.js';
import type { Applicant } from './applicant.js';
import type { Issuer } from './issuer.js';
import {
  authorityKeyIdentifier,
  type CaUrls,
  type EncodedExtension,
  extension,
  subjectKeyIdentifier,
  urlExtensions,
} from './template/extension-values.js';
import type { Template } from './template/load.js';
import { approveAlternativeNames, approveSubject } from './template/name-policy.js';
import { MAX_DAYS } from './template/schema.js';

export const DAY_MS = 86_400_000;
const SERIAL_BYTES = 16;
const VERSION_3 = der.explicit(0, der.integer(2));

export interface Validity {
  notBefore: Date;
  notAfter: Date;
}

export interface Draft extends Validity {
  /** The number's big-endian bytes. */
  serial: Buffer;
  /** Names in DER. */
  issuer: Buffer;
  subject: Buffer;
  publicKey: PublicKey;
  extensions: EncodedExtension[];
}

export interface DraftTerms {
  template: Template;
  /** `undefined` for a certificate that signs itself. */
  issuer: Issuer | undefined;
  urls?: CaUrls | undefined;
  /** Asked for outright. Without it, the template's lifetime is used, cut to the issuer's. */
  days?: number | undefined;
  onWarning?: ((message: string) => void) | undefined;
}

export type Drafter = (applicant: Applicant, warn?: (message: string) => void) => Draft;

/** Drawing many bytes takes no longer than drawing few. */
let unusedRandom = Buffer.alloc(0);

/** 126 random bits, with a first byte that needs no sign byte and is never zero. */
export function randomSerial(): Buffer {
  if (unusedRandom.length === 0) unusedRandom = randomBytes(256 * SERIAL_BYTES);
  const serial = unusedRandom.subarray(0, SERIAL_BYTES);
  unusedRandom = unusedRandom.subarray(SERIAL_BYTES);
  serial.writeUInt8((serial.readUInt8() & 0x3f) | 0x40);
  return serial;
}

/** A lifetime that was asked for outright is left as it is, for the linter to judge. */
export function validityFor({
  template,
  issuer,
  days,
  onWarning,
}: Omit<DraftTerms, 'urls' | 'template'> & { template: Pick<Template, 'name' | 'days' | 'maxDays'> }): Validity {
  if (days !== undefined && !(Number.isInteger(days) && days >= 1 && days <= MAX_DAYS)) {
    throw new TokensmithError('INVALID_INPUT', `A lifetime of ${days} days is not possible`, {
      hint: `Use 1 to ${MAX_DAYS}.`,
    });
  }
  if (days !== undefined && days > template.maxDays) {
    throw new TokensmithError(
      'POLICY_REFUSED',
      `Template ${quoted(template.name)} allows at most ${counted(template.maxDays, 'day')}, not ${days}`,
      { hint: 'Ask for fewer.' },
    );
  }
  const notBefore = new Date(Math.floor(Date.now() / 1000) * 1000);
  const notAfter = new Date(notBefore.getTime() + (days ?? template.days) * DAY_MS);
  if (days !== undefined || !issuer || notAfter <= issuer.notAfter || issuer.notAfter <= notBefore)
    return { notBefore, notAfter };
  onWarning?.(
    `The ${template.days} days${template.name && ` of template ${quoted(template.name)}`} are cut short: the CA expires on ${issuer.notAfter.toISOString().slice(0, 10)}.`,
  );
  return { notBefore, notAfter: issuer.notAfter };
}

/** What a certificate says about its issuer. One that signs itself says nothing. */
export function issuerExtensions(issuer: Issuer | undefined, urls: CaUrls = {}): EncodedExtension[] {
  return issuer ? [authorityKeyIdentifier(issuer.keyIdentifier), ...urlExtensions(urls)] : [];
}

/** Does once what all certificates on these terms share, and returns the function that drafts one. */
export function drafterFor(terms: DraftTerms): Drafter {
  const { template, issuer } = terms;
  const validity = validityFor(terms);
  const issuerName = issuer && decodeName(issuer.certificate.subject);
  const ofIssuer = issuerExtensions(issuer, { ...terms.urls, ...template.urls });
  return (applicant, warn = terms.onWarning ?? ((): void => undefined)) => {
    const { publicKey } = applicant;
    if (applicant.asksToBeCa && !template.ca)
      warn(`The request asks to be a CA. That is ignored: template ${quoted(template.name)} makes none.`);
    const name = approveSubject(template, applicant.subject, issuerName ?? applicant.subject, warn);
    const alternativeNames = approveAlternativeNames(template, applicant.alternativeNames, name, warn);
    const subject = encodeName(name);
    const extensions = [
      ...template.extensionsFor[publicKey.algorithm],
      // RFC 5280 4.2.1.6: critical when it is the only name.
      ...(alternativeNames.length > 0
        ? [extension('subjectAltName', encodeGeneralNames(alternativeNames), name.length === 0)]
        : []),
      subjectKeyIdentifier(keyIdentifier(publicKey)),
      ...ofIssuer,
    ];
    return {
      serial: randomSerial(),
      issuer: issuer?.certificate.subject ?? subject,
      subject,
      publicKey,
      extensions,
      ...validity,
    };
  };
}

/** The TBSCertificate. `algorithm` is the AlgorithmIdentifier of the signature to come. */
export function encodeDraft(draft: Draft, algorithm: Buffer): Buffer {
  return der.sequence(
    VERSION_3,
    der.integer(draft.serial),
    algorithm,
    draft.issuer,
    der.sequence(der.time(draft.notBefore), der.time(draft.notAfter)),
    draft.subject,
    draft.publicKey.spki,
    der.explicit(3, der.sequenceOf(draft.extensions.map((each) => each.der))),
  );
}
