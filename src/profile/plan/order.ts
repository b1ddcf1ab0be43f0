/** A certificate that a profile wants from a CA, which may itself be only planned. */
import type { Applicant } from '../../ca/applicant.js';
import { hasAuthority, withAuthority } from '../../ca/authority.js';
import { issueCertificate } from '../../ca/issue.js';
import type { Issuer } from '../../ca/issuer.js';
import { checkCanSign } from '../../ca/key-access.js';
import { rehearse } from '../../ca/rehearse.js';
import { findValidBySubject, findBySerial } from '../../ca/store/certificates.js';
import { checkNotCompromised } from '../../ca/store/revocations.js';
import { loadTemplate } from '../../ca/template/load.js';
import { TokensmithError } from '../../errors.js';
import { type Certificate, formatSerial } from '../../formats/certificate.js';
import { findExtension } from '../../formats/extensions.js';
import { parseGeneralNames } from '../../formats/general-name.js';
import { formatName, type Name } from '../../formats/name.js';
import type { PublicKey } from '../../formats/public-key.js';
import type { Token } from '../../token/token.js';
import type { Target } from './target.js';

export interface OrderTerms {
  ca: string;
  template: string;
  subject: Name;
  san?: readonly string[] | undefined;
  days?: number | undefined;
}

/** What a certificate says of its holder. A change in any of them calls for a new one. */
const TELLING_EXTENSIONS = [
  'basicConstraints',
  'keyUsage',
  'extendedKeyUsage',
  'subjectAltName',
  'nameConstraints',
] as const;

export class Order {
  constructor(
    private readonly target: Target,
    private readonly terms: OrderTerms,
  ) {}

  /** Drafts and lints the certificate, and returns it unsigned. */
  rehearse(publicKey: PublicKey): Promise<Issuer> {
    return this.draft(publicKey, this.terms.days, this.target.options.onWarning);
  }

  /** The newest certificate in the CA's store that is valid and says what the order does. */
  async earlier(publicKey: PublicKey): Promise<Certificate[]> {
    if (!hasAuthority(this.terms.ca)) return [];
    // Its lifetime is left out, as it may no longer fit into the CA's own.
    const { certificate: wanted } = await this.draft(publicKey);
    const says = (certificate: Certificate, name: (typeof TELLING_EXTENSIONS)[number]): string | undefined =>
      findExtension(certificate, name)?.value.toString('hex');
    const candidates = await withAuthority(this.terms.ca, ({ store }) =>
      findValidBySubject(store, formatName(wanted.subject)),
    );
    return candidates.filter(
      (each) =>
        each.spki.equals(wanted.spki) && TELLING_EXTENSIONS.every((name) => says(each, name) === says(wanted, name)),
    );
  }

  /** Whether the CA has this certificate in its store, so that taking it off the token loses nothing. */
  async hasIssued(certificate: Certificate): Promise<boolean> {
    if (!hasAuthority(this.terms.ca)) return false;
    const row = await withAuthority(this.terms.ca, ({ store }) =>
      findBySerial(store, formatSerial(certificate.serial)),
    );
    return row?.der?.equals(certificate.der) ?? false;
  }

  /** Proves that the CA's key can be reached, before anything is written. */
  async prepare(own: Token | undefined): Promise<void> {
    const { ca } = this.terms;
    if (!this.target.plannedIssuer(ca)) await checkCanSign(ca, this.target.caAccess(own));
  }

  /** Takes a certificate that a stopped run left in the store, or else has one issued. */
  async fulfil(publicKey: PublicKey, own: Token, { isNewKey }: { isNewKey: boolean }): Promise<Certificate> {
    const [earlier] = isNewKey ? [] : await this.earlier(publicKey);
    if (earlier) return earlier;
    const { ca, template, days } = this.terms;
    const access = { ...this.target.caAccess(own), onWarning: undefined };
    const { certificate } = await issueCertificate({
      ...access,
      ca,
      template,
      days,
      request: this.applicant(publicKey),
    });
    if (certificate) return certificate;
    throw new TokensmithError('INTERNAL', 'The CA returned no certificate');
  }

  private applicant(publicKey: PublicKey): Applicant {
    return { publicKey, subject: this.terms.subject, alternativeNames: parseGeneralNames(this.terms.san ?? []) };
  }

  private async draft(publicKey: PublicKey, days?: number, onWarning?: (message: string) => void): Promise<Issuer> {
    const { ca, template } = this.terms;
    const issuer =
      this.target.plannedIssuer(ca) ??
      (await withAuthority(ca, (authority) => {
        checkNotCompromised(authority.store, publicKey);
        return authority.issuerOf(authority.currentKey());
      }));
    return rehearse({ template: loadTemplate(template, { ca }), issuer, days, onWarning }, this.applicant(publicKey));
  }
}
