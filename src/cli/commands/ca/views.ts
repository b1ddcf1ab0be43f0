import type { CaInfo } from '../../../ca/describe.js';
import type { Reissued } from '../../../ca/reissue/copy.js';
import { certificatePem } from '../../../formats/certificate.js';
import type { Outcome } from '../../command.js';
import { day, type Destination, shellWord, table } from '../../output.js';

export function caLines(info: CaInfo): string[] {
  const [own, ...above] = info.chain;
  const rows: [string, string | undefined][] = [
    ['Subject', info.subject],
    ['Kind', info.kind === 'pending' ? 'subordinate, waiting for its certificate' : info.kind],
    ...above.map(({ subject, notAfter }, index): [string, string] => [
      index ? '' : 'Chain',
      `${subject}, until ${day(notAfter)}`,
    ]),
    ['Generation', info.generation > 1 ? String(info.generation) : undefined],
    ['Serial', own?.serial],
    ['Valid', own && `${day(own.notBefore)} to ${day(own.notAfter)}`],
    ['SHA-256', own?.fingerprint],
    ['Key', `${info.keyType}, signs with ${info.signatureAlgorithm}`],
    ['', info.key],
    ['Path length', info.pathLength?.toString()],
    ['Permitted', info.nameConstraints.permitted.join(', ')],
    ['Excluded', info.nameConstraints.excluded.join(', ')],
    ['CRL URL', info.urls.crl?.join(', ')],
    ['Issuer URL', info.urls.issuer?.join(', ')],
    ['OCSP URL', info.urls.ocsp?.join(', ')],
    ['Issued', String(info.issued)],
    ['Audit head', `${info.audit.entries}:${info.audit.head}`],
  ];
  return table(rows.flatMap(([name, value]) => (value ? [[name, value]] : [])));
}

/** The outcome of a command that gives one new certificate. `verb` is in the infinitive. */
export function reissuedOutcome(
  { certificate, ...facts }: Reissued,
  { verb, format, destination }: { verb: string; format: 'pem' | 'der' | undefined; destination: Destination },
): Outcome {
  const what = `${facts.subject}, until ${day(facts.notAfter)}`;
  if (!certificate) return { json: { ...facts, dryRun: true }, text: `Would ${verb} ${what}` };
  const pem = certificatePem(certificate);
  return destination.deliver(format === 'der' ? certificate.der : pem, `certificate ${facts.serial} for ${what},`, {
    ...facts,
    certificate: pem,
  });
}

/** What makes a change of status known. */
export function crlAdvice(ca: string, generation: number, isCurrent: boolean): string {
  return `Publish it with: tokensmith ca crl --ca ${shellWord(ca)}${isCurrent ? '' : ` --generation ${generation}`} --out FILE`;
}
