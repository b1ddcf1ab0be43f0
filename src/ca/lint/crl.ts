import { keyUsageOf } from '../../formats/extensions.js';
import type { CrlDraft } from '../crl/draft.js';
import { fromSeconds } from '../store/store.js';
import { finding, type Findings, refuseFindings } from './findings.js';

declare const passedLint: unique symbol;
export type LintedCrl = CrlDraft & { readonly [passedLint]: true };

/** Clocks differ a little between the machine that revokes and the one that signs. */
const CLOCK_SKEW_MS = 5 * 60_000;

/** `previous` is when the last CRL was signed. */
export function lintCrl(draft: CrlDraft, previous: Date | undefined): LintedCrl {
  refuseFindings([...crlFindings(draft, previous)], 'The CRL');
  return draft as LintedCrl;
}

function* crlFindings(
  { issuer, number, thisUpdate, nextUpdate, latestRevocation, badSerials }: CrlDraft,
  previous: Date | undefined,
): Findings {
  const { certificate } = issuer;
  const isAhead = (date: Date | undefined): boolean => (date?.getTime() ?? 0) > thisUpdate.getTime() + CLOCK_SKEW_MS;
  if (keyUsageOf(certificate)?.includes('cRLSign') === false)
    yield finding('crl-key-usage', "The CA's certificate lacks cRLSign.");
  // RFC 5280 5.2.3.
  if (number < 1n || number >= 1n << 159n)
    yield finding('crl-number', 'The CRL number must be positive and at most 20 bytes long.');
  if (!(thisUpdate < nextUpdate)) yield finding('crl-validity', 'The next update would be due before this one.');
  if (thisUpdate > certificate.notAfter)
    yield finding('issuer-lifetime', `The CA expired at ${certificate.notAfter.toISOString()}.`);
  if ([certificate.notBefore, previous, fromSeconds(latestRevocation)].some(isAhead))
    yield finding(
      'crl-clock',
      `This machine's clock, at ${thisUpdate.toISOString()}, is behind what the CA has already done.`,
    );
  for (const serial of badSerials.slice(0, 10))
    yield finding('crl-entry', `The revocation of ${serial} is damaged in the store.`);
}
