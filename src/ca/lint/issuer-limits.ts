/** What the issuer's own certificate, and those above it, do not allow. */
import { basicConstraintsOf } from '../../formats/extensions.js';
import { formatGeneralName, generalName, type GeneralName, isHostName } from '../../formats/general-name.js';
import { attributeValues, type Name } from '../../formats/name.js';
import { samePublicKey } from '../../formats/public-key.js';
import { counted } from '../../formats/text.js';
import { canSignCertificates } from '../chain.js';
import { DAY_MS, type Draft } from '../draft.js';
import type { Issuer } from '../issuer.js';
import { allowsName } from '../name-constraints.js';
import { finding, type Findings } from './findings.js';

export function* issuerFindings(
  draft: Draft,
  subject: Name,
  alternativeNames: GeneralName[],
  issuer: Issuer,
): Findings {
  const { ca, pathLength = 0 } = basicConstraintsOf(draft);
  const isSelfIssued = draft.subject.equals(draft.issuer);
  if (!draft.issuer.equals(issuer.certificate.subject))
    yield finding('issuer-name', "The issuer's name differs from the one in its certificate.");
  if (!canSignCertificates(issuer.certificate))
    yield finding('issuer-not-ca', "The issuer's certificate does not allow it to sign certificates.");
  if (samePublicKey(draft.publicKey, issuer.publicKey) && !(ca && isSelfIssued))
    yield finding('issuer-key-reused', "The key is the CA's own.");
  if (isSelfIssued && !ca)
    yield finding(
      'issuer-name-reused',
      "The subject is the CA's own name, which verifiers take for a self-signed certificate.",
    );
  yield* lifetimeFindings(draft, issuer);

  if (ca && isSelfIssued) return;
  if (ca && issuer.pathLength < 1)
    yield finding('issuer-path-length', "The issuer's path length allows no CA below it.");
  else if (ca && pathLength >= issuer.pathLength)
    yield finding(
      'issuer-path-length',
      `The issuer allows a path length of at most ${issuer.pathLength - 1} below it.`,
    );

  if (issuer.nameConstraints.length === 0) return;
  for (const name of constrainedNames(draft, subject, alternativeNames, ca)) {
    if (!issuer.nameConstraints.every((constraints) => allowsName(constraints, name))) {
      yield finding('name-constraints', `${formatGeneralName(name)} is outside the issuer's name constraints.`);
    }
  }
}

function* lifetimeFindings({ notBefore, notAfter }: Draft, issuer: Issuer): Findings {
  const expiry = issuer.notAfter.toISOString();
  if (notBefore < issuer.certificate.notBefore) {
    yield finding(
      'issuer-lifetime',
      `The issuer is not valid before ${issuer.certificate.notBefore.toISOString()}; check this machine's clock.`,
    );
  } else if (issuer.notAfter <= notBefore) {
    yield finding('issuer-lifetime', `The issuer expired at ${expiry}.`);
  } else if (notAfter > issuer.notAfter) {
    const daysLeft = Math.floor((issuer.notAfter.getTime() - notBefore.getTime()) / DAY_MS);
    yield finding(
      'issuer-lifetime',
      `It would outlive its issuer, which has ${counted(daysLeft, 'whole day')} left, until ${expiry}.`,
    );
  }
}

/** Verifiers also hold an address in the subject, and a common name that looks like a host, against the constraints. */
function constrainedNames(draft: Draft, subject: Name, alternativeNames: GeneralName[], isCa: boolean): GeneralName[] {
  const usesCommonName = !isCa && !alternativeNames.some(({ type }) => type === 'dns');
  const hosts = usesCommonName
    ? attributeValues(subject, 'CN').filter((text) => text.includes('.') && isHostName(text.replace(/^\*\./, '')))
    : [];
  return [
    ...(subject.length > 0 ? [generalName('directory', draft.subject)] : []),
    ...attributeValues(subject, 'emailAddress').map((address) => generalName('email', address)),
    ...hosts.map((host) => generalName('dns', host)),
    ...alternativeNames,
  ];
}
