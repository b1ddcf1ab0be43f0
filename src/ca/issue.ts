import { TokensmithError } from '../errors.js';
import { type Certificate, formatSerial } from '../formats/certificate.js';
import { parseGeneralNames } from '../formats/general-name.js';
import { parseName } from '../formats/name-syntax.js';
import { formatName } from '../formats/name.js';
import type { ChangeOptions } from '../interaction.js';
import { withAct } from './audit/acts.js';
import type { Authority } from './authority.js';
import { Delivery, type DeliveryOptions } from './delivery.js';
import { IssueRun, type Order, type Request } from './issue-run.js';
import { type CaAccess, type UnlockedKey, withCaKey } from './key-access.js';
import { expandFolders } from './requests.js';
import { loadTemplate } from './template/load.js';

export interface IssueTerms extends CaAccess, ChangeOptions, DeliveryOptions {
  /** The CA's directory. */
  ca: string;
  /** A name or a file. */
  template: string;
  /** Default: the template's lifetime, cut to the CA's own. */
  days?: number | undefined;
  /** In place of the request's subject. */
  subject?: string | undefined;
  /** In place of the request's alternative names. */
  alternativeNames?: readonly string[] | undefined;
}

export interface IssueOptions extends IssueTerms {
  /** Files, folders of files, or bytes. */
  requests: readonly Request[];
}

export interface IssuedCertificate {
  /** The request's file. */
  request: string;
  /** Empty in a dry run. */
  serial: string;
  subject: string;
  notAfter: string;
  file?: string | undefined;
  /** An earlier run issued it for the same request and file, so it was not signed again. */
  earlier: boolean;
  /** Present when it was not written to a directory. */
  certificate?: Certificate | undefined;
}

export interface IssueResult {
  issued: IssuedCertificate[];
  failed: { request: string; error: TokensmithError }[];
}

/** Requests that share one commit. */
const GROUP_SIZE = 256;

/** Issues a certificate for each request. One that is bad is reported in `failed`, and stops no other. */
export async function issueCertificates(options: IssueOptions): Promise<IssueResult> {
  const requests = expandFolders(options.requests);
  if (options.out !== undefined && (requests.length > 1 || options.outDir !== undefined)) {
    throw new TokensmithError('USAGE', '--out takes one certificate, and goes without --out-dir', {
      hint: 'Use --out-dir for several requests.',
    });
  }
  return withAct('issue', options, (ca) => issueAll(ca, requests, options));
}

/** Issues one certificate, and throws if its request is refused. */
export async function issueCertificate(options: IssueTerms & { request: Request }): Promise<IssuedCertificate> {
  const { issued, failed } = await issueCertificates({ ...options, requests: [options.request] });
  if (issued[0]) return issued[0];
  throw failed[0]?.error ?? new TokensmithError('INTERNAL', 'The request was neither issued nor refused');
}

async function issueAll(ca: Authority, requests: readonly Request[], options: IssueOptions): Promise<IssueResult> {
  const { days, dryRun, onWarning, onProgress } = options;
  const caKey = ca.currentKey();
  const delivery = (options.out ?? options.outDir) === undefined ? undefined : new Delivery(ca, options);
  const run = new IssueRun(ca, {
    caKey,
    template: loadTemplate(options.template, { ca: ca.dir }),
    subject: options.subject === undefined ? undefined : parseName(options.subject),
    alternativeNames: options.alternativeNames?.length ? parseGeneralNames(options.alternativeNames) : undefined,
    days,
    delivery,
    onWarning,
  });
  const result: IssueResult = { issued: [], failed: [] };
  const checkGroup = (start: number): Promise<Order[]> =>
    ca.store.reading(() =>
      Promise.all(
        requests.slice(start, start + GROUP_SIZE).map((request, offset) => run.check(request, start + offset)),
      ),
    );

  // The key is unlocked for the first group that needs it, so that bad requests alone never cost a PIN.
  const proceed = async (from: number, first: Order[], key?: UnlockedKey): Promise<void> => {
    for (let start = from, orders = first; orders.length > 0; orders = await checkGroup((start += GROUP_SIZE))) {
      if (!key && orders.some(({ draft }) => draft))
        return withCaKey(ca, caKey, { ...options, parallel: requests.length > 1 }, (unlocked) =>
          proceed(start, orders, unlocked),
        );
      if (!dryRun) {
        if (orders.some(({ error }) => !error)) delivery?.prepare();
        await run.commit(orders, key);
        await key?.anchor();
        run.deliver(orders);
      }
      for (const order of orders) record(result, order, options);
      if (requests.length > 1)
        onProgress?.({ activity: 'Issuing', done: start + orders.length, total: requests.length });
    }
  };

  ca.store.checkWritable();
  await proceed(0, await checkGroup(0));
  if (!dryRun && result.issued.length > 0) delivery?.finish();
  return result;
}

function record(
  result: IssueResult,
  { source: request, file, draft, certificate, isEarlier = false, error }: Order,
  { outDir }: IssueOptions,
): void {
  const content = certificate ?? draft;
  if (error) result.failed.push({ request, error });
  if (error || !content) return;
  result.issued.push({
    request,
    serial: certificate ? formatSerial(certificate.serial) : '',
    subject: formatName(content.subject),
    notAfter: content.notAfter.toISOString(),
    file,
    earlier: isEarlier,
    certificate: outDir === undefined ? certificate : undefined,
  });
}
