import * as der from '../../formats/der.js';
import { alternativeNamesOf, basicConstraintsOf, findExtension } from '../../formats/extensions.js';
import { decodeName } from '../../formats/name.js';
import { readWhole } from '../../formats/tlv.js';
import type { Draft } from '../draft.js';
import type { Issuer } from '../issuer.js';
import { extensionFindings } from './extensions.js';
import { finding, type Findings, refuseFindings } from './findings.js';
import { issuerFindings } from './issuer-limits.js';
import { alternativeNameFindings, subjectFindings } from './names.js';
import { weakKeyFindings } from './weak-keys.js';

declare const passedLint: unique symbol;

/** Only `lintCertificate` makes one, and only one of these can be signed. */
export type LintedDraft = Draft & { readonly [passedLint]: true };

/** `issuer` is `undefined` for a certificate that signs itself. */
export function lintCertificate(draft: Draft, issuer: Issuer | undefined): LintedDraft {
  refuseFindings([...certificateFindings(draft, issuer)], 'The certificate');
  return draft as LintedDraft;
}

function* certificateFindings(draft: Draft, issuer: Issuer | undefined): Findings {
  // RFC 5280 4.1.2.2.
  if (!draft.serial.some(Boolean) || readWhole(der.integer(draft.serial)).value.length > 20) {
    yield finding('serial-number', 'The serial number must be positive and at most 20 bytes long.');
  }
  if (!(draft.notBefore < draft.notAfter)) yield finding('validity', 'The certificate would expire before it starts.');
  yield* weakKeyFindings(draft.publicKey);

  const aboutExtensions = [...extensionFindings(draft)];
  yield* aboutExtensions;
  // The remaining rules read the extensions.
  if (aboutExtensions.some(({ rule }) => rule === 'extension-encoding')) return;

  const [subject, alternativeNames, { ca }] = [
    decodeName(draft.subject),
    alternativeNamesOf(draft),
    basicConstraintsOf(draft),
  ];
  if (subject.length === 0 && (ca || !findExtension(draft, 'subjectAltName')?.critical)) {
    yield finding(
      'subject-empty',
      ca ? 'A CA needs a subject.' : 'The certificate has neither a subject nor an alternative name.',
    );
  }
  yield* subjectFindings(subject);
  yield* alternativeNameFindings(alternativeNames);
  if (issuer) yield* issuerFindings(draft, subject, alternativeNames, issuer);
  else if (!ca) yield finding('root-not-ca', 'A root certificate must be a CA.');
}
