import { createHash } from 'node:crypto';
import { inContext, isTokensmithError, type TokensmithError } from '../errors.js';
import type { Certificate } from '../formats/certificate.js';
import type { InputSource } from '../formats/files.js';
import { encodeGeneralNames, type GeneralName } from '../formats/general-name.js';
import { encodeName, formatName, type Name } from '../formats/name.js';
import type { Interaction } from '../interaction.js';
import { type Applicant, readApplicant } from './applicant.js';
import { isRefusal } from './audit/acts.js';
import type { Authority } from './authority.js';
import type { Delivery } from './delivery.js';
import { type Drafter, drafterFor } from './draft.js';
import type { Issuer } from './issuer.js';
import type { UnlockedKey } from './key-access.js';
import { lintCertificate, type LintedDraft } from './lint/certificate.js';
import { signCertificate } from './sign.js';
import { type Act, appendAudit, auditDigest } from './store/audit-log.js';
import type { CaKey } from './store/ca-keys.js';
import { insertCertificate } from './store/certificates.js';
import { checkNotCompromised } from './store/revocations.js';
import type { Template } from './template/load.js';

/** A CSR, or an applicant whose hold on the key was proved another way. */
export type Request = InputSource | Applicant;

export interface RunTerms extends Interaction {
  caKey: CaKey;
  template: Template;
  days: number | undefined;
  /** In place of those in the request. */
  subject: Name | undefined;
  alternativeNames: GeneralName[] | undefined;
  delivery: Delivery | undefined;
}

/** A request on its way. It has a `draft` to sign, a `certificate` that is in the store, or an `error`. */
export interface Order {
  source: string;
  file?: string | undefined;
  applicant?: Applicant;
  hash?: Buffer;
  draft?: LintedDraft;
  certificate?: Certificate | undefined;
  isEarlier?: boolean;
  error?: TokensmithError;
}

function isApplicant(request: Request): request is Applicant {
  return typeof request === 'object' && 'publicKey' in request;
}

function sourceOf(request: Request, index: number): string {
  if (typeof request === 'string') return request === '-' ? 'stdin' : request;
  return 'source' in request ? request.source : `request-${index + 1}`;
}

/** The steps of issuing, for a group of requests at a time: check, sign, commit, and only then deliver. */
export class IssueRun {
  private readonly issuer: Issuer;
  private readonly draft: Drafter;

  constructor(
    private readonly ca: Authority,
    private readonly terms: RunTerms,
  ) {
    this.issuer = ca.issuerOf(terms.caKey);
    this.draft = drafterFor({ ...terms, issuer: this.issuer, urls: ca.settingsOf(terms.caKey).urls });
  }

  /** Verifies, drafts and lints. A bad request becomes an order with an error, and stops no other. */
  async check(request: Request, index: number): Promise<Order> {
    const { delivery, subject, alternativeNames, onWarning } = this.terms;
    const order: Order = { source: sourceOf(request, index) };
    const isNamedInErrors = (): boolean => !order.applicant && (order.file !== undefined || !delivery);
    try {
      order.file = delivery?.claim(order.source);
      const asked = isApplicant(request) ? request : await readApplicant(request);
      const applicant = {
        ...asked,
        subject: subject ?? asked.subject,
        alternativeNames: alternativeNames ?? asked.alternativeNames,
      };
      order.applicant = applicant;
      checkNotCompromised(this.ca.store, applicant.publicKey);
      order.hash = this.orderHash(applicant);
      order.certificate = order.file === undefined ? undefined : delivery?.earlier(order.file, order.hash);
      order.isEarlier = order.certificate !== undefined;
      if (!order.isEarlier)
        order.draft = lintCertificate(
          this.draft(applicant, (message) => onWarning?.(`${order.source}: ${message}`)),
          this.issuer,
        );
    } catch (error) {
      const named = isNamedInErrors() || isApplicant(request) ? error : inContext(order.source, error);
      if (!isTokensmithError(named) || named.code === 'STORE_ERROR') throw named;
      order.error = named;
    }
    return order;
  }

  /** Signs the drafts, then stores them and logs them and the refusals in one transaction. */
  async commit(orders: readonly Order[], key: UnlockedKey | undefined): Promise<void> {
    const { store } = this.ca;
    const { caKey, template, delivery } = this.terms;
    const signing = orders.map(async ({ draft }) => draft && key && signCertificate(draft, key.signer));
    // A failure closes the token, which must not happen while it signs.
    await Promise.allSettled(signing);
    const signed = await Promise.all(signing);
    const refusals = orders.flatMap((order) => this.refusalOf(order));
    if (refusals.length === 0 && !signed.some(Boolean)) return;
    store.transaction(() => {
      const issues = orders.flatMap((order, index): Act[] => {
        const certificate = signed[index];
        if (!certificate) return [];
        const { id, details } = insertCertificate(store, {
          certificate,
          caKey: caKey.id,
          template: template.name,
          orderHash: order.hash,
          request: order.applicant?.request,
        });
        if (order.file !== undefined) delivery?.expect(order.file, id);
        return [{ action: 'issue', token: key?.tokenSerial, details }];
      });
      appendAudit(store, [...issues, ...refusals]);
    });
    orders.forEach((order, index) => (order.certificate ??= signed[index]));
  }

  deliver(orders: readonly Order[]): void {
    for (const { file, certificate, isEarlier = false } of orders) {
      if (file !== undefined && certificate) this.terms.delivery?.write(file, certificate, { isEarlier });
    }
  }

  /** A genuine request that the CA turned down is logged. A file that is no request at all leaves no trace. */
  private refusalOf({ applicant, error }: Order): Act[] {
    if (!applicant || !error || !isRefusal(error)) return [];
    const request = applicant.request && auditDigest(applicant.request);
    return [
      {
        action: 'refuse',
        details: {
          subject: formatName(applicant.subject),
          template: this.terms.template.name,
          request,
          code: error.code,
          reason: error.message,
        },
      },
    ];
  }

  private orderHash({ publicKey, subject, alternativeNames }: Applicant): Buffer {
    const { template, days, caKey } = this.terms;
    const parts = [
      publicKey.spki,
      encodeName(subject),
      encodeGeneralNames(alternativeNames),
      template.digest,
      Buffer.from(`${caKey.id}/${days ?? ''}`),
    ];
    return createHash('sha256').update(Buffer.concat(parts)).digest();
  }
}
