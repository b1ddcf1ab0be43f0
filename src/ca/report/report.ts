/** One page to print and file after a ceremony. It has no script and loads nothing. */
import { type Certificate, fingerprint, formatSerial, parseCertificate } from '../../formats/certificate.js';
import { basicConstraintsOf } from '../../formats/extensions.js';
import { markup, type Markup, type MarkupValue } from '../../formats/markup.js';
import { attributeValues, decodeName, formatName } from '../../formats/name.js';
import { counted } from '../../formats/text.js';
import { lastActs, summarizeAct, verifyStore } from '../audit/verify.js';
import { type Authority, withAuthority } from '../authority.js';
import { latestCrl } from '../crl/sign.js';
import { describeAuthority } from '../describe.js';
import { type ListedCertificate, listedIn } from '../list.js';
import { statusOfAuthority } from '../status.js';
import { findRevocation } from '../store/revocations.js';
import { fromSeconds } from '../store/store.js';
import { drawHierarchy, drawTimeline, type Node, type Span } from './drawings.js';

/** A page for a folder stays a few sheets long, whatever the CA has issued. */
const [MAX_ACTS, MAX_CAS, MAX_EXPIRING] = [500, 50, 25];

const STYLE = markup`
body { font: 14px/1.45 system-ui, sans-serif; color: #1b1f24; background: #fff; max-width: 760px; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; margin-bottom: 0; overflow-wrap: anywhere } h2 { font-size: 1.1rem; margin-top: 2rem; border-bottom: 1px solid #c8ced6; break-after: avoid }
table { border-collapse: collapse; width: 100% } tr, svg { break-inside: avoid }
th, td { text-align: left; vertical-align: top; padding: .2rem .8rem .2rem 0; border-bottom: 1px solid #e6e9ed }
th, time { white-space: nowrap } td:last-child, code, li { overflow-wrap: anywhere } code { font: 12px ui-monospace, monospace }
.log { font-size: 12px } .bad { color: #a40e26; font-weight: 600 } .sign td { height: 3rem; width: 33%; border-color: #1b1f24 }
svg { width: 100%; font-size: 12px } .strong { font-weight: 600; font-size: 13px } rect { stroke: #57606a; fill: #f3f5f7 }
rect.own { fill: #dbeafe; stroke: #1d4ed8 } rect.revoked { fill: #fde8e8; stroke: #a40e26; stroke-dasharray: 4 }
.link { fill: none; stroke: #57606a } .today { stroke: #a40e26; stroke-dasharray: 3 }`;

const dayOf = (date: Date): string => date.toISOString().slice(0, 10);
const shortName = ({ subject }: Certificate): string =>
  attributeValues(decodeName(subject), 'CN').at(-1) ?? formatName(subject);

function table(header: readonly string[], rows: readonly (readonly MarkupValue[])[], style = ''): Markup {
  return markup`<table class="${style}"><thead><tr>${header.map((name) => markup`<th>${name}</th>`)}</tr></thead>
<tbody>${rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`)}</tbody></table>`;
}

interface Member extends Node {
  certificate: Certificate;
}

/** The CAs above this one, its own keys, and the CAs that each of those certified. */
function membersOf(ca: Authority): Member[] {
  const keys = ca.keys();
  const member = (certificate: Certificate, depth: number, kind: Node['kind'], role: string): Member => {
    const detail = `${role}; until ${dayOf(certificate.notAfter)}`;
    return { certificate, depth, kind, title: formatName(certificate.subject), detail };
  };
  // The bytes of a critical or plain basicConstraints that starts with TRUE spare the parsing of every leaf.
  const sql =
    "SELECT der FROM certificates WHERE ca_key = ? AND hex(der) GLOB '*0603551D13*04??30??0101FF*' ORDER BY id DESC LIMIT ?";
  return keys.flatMap(({ id, chain = [] }) => {
    const issued =
      ca.store.get<{ count: number }>('SELECT count(*) AS count FROM certificates WHERE ca_key = ?', id)?.count ?? 0;
    const own = `this CA${keys.length > 1 ? `, generation ${id}` : ''}; has issued ${counted(issued, 'certificate')}`;
    const below = Array.from(ca.store.rows<{ der: Buffer }>(sql, id, MAX_CAS), ({ der }) => parseCertificate(der))
      .filter((certificate) => basicConstraintsOf(certificate).ca)
      .reverse()
      .map((certificate) => {
        const reason = findRevocation(ca.store, formatSerial(certificate.serial))?.reason;
        const role = keys.some(({ publicKey }) => publicKey.spki.equals(certificate.spki))
          ? 'link certificate'
          : 'subordinate CA';
        return member(
          certificate,
          chain.length,
          reason ? 'revoked' : 'other',
          reason ? `${role}, revoked as ${reason}` : role,
        );
      });
    const above = chain
      .toReversed()
      .map((link, depth) =>
        depth === chain.length - 1 ? member(link, depth, 'own', own) : member(link, depth, 'other', 'issuer'),
      );
    return [...above, ...below];
  });
}

function issuedSummary(ca: Authority): { counts: Map<string, number>; next: ListedCertificate[] } {
  const counts = new Map<string, number>();
  let next: ListedCertificate[] = [];
  const soonest = (): ListedCertificate[] =>
    next.sort((a, b) => (a.notAfter < b.notAfter ? -1 : 1)).slice(0, MAX_EXPIRING);
  for (const certificate of listedIn(ca.store)) {
    counts.set(certificate.status, (counts.get(certificate.status) ?? 0) + 1);
    if (certificate.status === 'valid' && next.push(certificate) > 1000) next = soonest();
  }
  return { counts, next: soonest() };
}

function page(ca: Authority): Markup {
  const [info, members, log, now] = [describeAuthority(ca), membersOf(ca), verifyStore(ca.store), new Date()];
  const { counts, next } = issuedSummary(ca);
  const spans: Span[] = [
    ...members.map(({ certificate, kind }) => ({
      title: shortName(certificate),
      start: certificate.notBefore,
      end: certificate.notAfter,
      kind,
    })),
    ...ca.keys().flatMap(({ id }): Span[] => {
      const crl = latestCrl(ca.store, id);
      return crl
        ? [
            {
              title: `CRL ${crl.number}`,
              start: fromSeconds(crl.this_update),
              end: fromSeconds(crl.next_update),
              kind: 'own',
            },
          ]
        : [];
    }),
  ];
  const checks = statusOfAuthority(ca).map(
    ({ status, message }) => markup`<li class="${status.startsWith('expir') && 'bad'}">${message}</li>`,
  );
  const acts = lastActs(ca.store, MAX_ACTS).map((act) => [
    act.sequence,
    markup`<time>${act.time.slice(0, 19).replace('T', ' ')}</time>`,
    act.operator,
    markup`<code>${act.token}</code>`,
    markup`<b>${act.action}</b> ${summarizeAct(act)}`,
  ]);
  const prints = members.map(({ certificate, title }) => [
    markup`${title}<br><code>serial ${formatSerial(certificate.serial)}<br>${fingerprint(certificate.der)}</code>`,
  ]);
  const expiring = next.map(({ notAfter, serial, subject }) => [
    markup`<time>${notAfter.slice(0, 10)}</time>`,
    markup`${subject}<br><code>${serial}</code>`,
  ]);
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>CA report: ${info.subject}</title><style>${STYLE}</style></head><body>
<h1>${info.subject}</h1>
<p>Report of ${now.toISOString()}. The key is ${info.keyType}, and signs with ${info.signatureAlgorithm}.<br><code>${info.key}</code></p>
<ul>${checks}</ul>
<h2>Hierarchy</h2>${drawHierarchy(members)}
<h2>Expiries</h2>${drawTimeline(spans, now)}
<p>Issued: ${Array.from(counts, ([status, count]) => `${count} ${status}`).join(', ') || 'nothing'}.</p>
${next.length > 0 && table(['Next to expire', 'Certificate'], expiring)}
<h2>Fingerprints</h2>${table(['Subject, serial and SHA-256'], prints)}
<h2>Audit log</h2>
<p>${log.entries} entries${log.entries > MAX_ACTS && `, of which the last ${MAX_ACTS} are shown`}. Times are UTC.
${log.problems.length === 0 ? 'The chain is whole and agrees with the store.' : markup`<span class="bad">It does not verify: ${log.problems.join(' ')}</span>`}
<br>Head: <code>${log.head}</code></p>
${table(['No.', 'Time', 'Operator', 'Token', 'Act'], acts, 'log')}
<h2>Present at the ceremony</h2>${table(
    ['Name', 'Role', 'Signature'],
    [
      ['', '', ''],
      ['', '', ''],
      ['', '', ''],
    ],
    'sign',
  )}
</body></html>
`;
}

/** The page as HTML. It needs no token. */
export function reportCa({ ca }: { ca: string }): Promise<string> {
  return withAuthority(ca, (authority) => String(page(authority)));
}
