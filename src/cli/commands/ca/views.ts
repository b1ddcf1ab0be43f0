import type { CaInfo } from '../../../ca/describe.js';
import { day, table } from '../../output.js';

export function caLines(info: CaInfo): string[] {
  const [own, ...above] = info.chain;
  const rows: [string, string | undefined][] = [
    ['Subject', info.subject],
    ['Kind', info.kind === 'pending' ? 'subordinate, waiting for its certificate' : info.kind],
    ...above.map(({ subject, notAfter }, index): [string, string] => [
      index ? '' : 'Chain',
      `${subject}, until ${day(notAfter)}`,
    ]),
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
