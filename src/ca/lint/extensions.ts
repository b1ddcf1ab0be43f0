/** RFC 5280 4.2, judged from the encoded extensions so that custom ones cannot slip past. */
import { isTokensmithError } from '../../errors.js';
import { readOid } from '../../formats/asn1-values.js';
import {
  authorityKeyIdentifierOf,
  basicConstraintsOf,
  EXTENSION_OIDS,
  findExtension,
  keyUsageOf,
  subjectKeyIdentifierOf,
  type X509KeyUsage,
} from '../../formats/extensions.js';
import { membersOf, readWhole, type Tlv } from '../../formats/tlv.js';
import type { Draft } from '../draft.js';
import { EXTENDED_KEY_USAGES } from '../template/extension-values.js';
import { IMPOSSIBLE_KEY_USAGES } from '../template/load.js';
import { finding, type Findings } from './findings.js';

const NEVER_CRITICAL = ['subjectKeyIdentifier', 'authorityKeyIdentifier', 'authorityInfoAccess'] as const;
const NEVER_EMPTY = [
  'subjectAltName',
  'extendedKeyUsage',
  'certificatePolicies',
  'nameConstraints',
  'cRLDistributionPoints',
  'authorityInfoAccess',
] as const;

/** RFC 5280 4.2.1.12: each purpose needs one of these key usages. */
const USAGES_OF_PURPOSE: Record<string, X509KeyUsage[]> = {
  serverAuth: ['digitalSignature', 'keyEncipherment', 'keyAgreement'],
  clientAuth: ['digitalSignature', 'keyAgreement'],
  codeSigning: ['digitalSignature'],
  emailProtection: ['digitalSignature', 'nonRepudiation', 'keyEncipherment', 'keyAgreement'],
  timeStamping: ['digitalSignature', 'nonRepudiation'],
  OCSPSigning: ['digitalSignature', 'nonRepudiation'],
};

export function* extensionFindings(draft: Draft): Findings {
  try {
    yield* formFindings(draft);
    yield* authorityFindings(draft);
    yield* usageFindings(draft);
  } catch (error) {
    if (!isTokensmithError(error)) throw error;
    yield finding('extension-encoding', `An extension is not well formed: ${error.message}.`);
  }
}

function listIn(draft: Draft, name: keyof typeof EXTENSION_OIDS): Tlv[] | undefined {
  const extension = findExtension(draft, name);
  return extension && membersOf(readWhole(extension.value), name);
}

function* formFindings(draft: Draft): Findings {
  const oids = draft.extensions.map(({ oid }) => oid);
  for (const oid of oids.filter((each, index) => oids.indexOf(each) < index))
    yield finding('extension-duplicate', `The extension ${oid} appears twice.`);
  for (const name of NEVER_CRITICAL)
    if (findExtension(draft, name)?.critical) yield finding('extension-critical', `${name} must not be critical.`);
  for (const name of NEVER_EMPTY)
    if (listIn(draft, name)?.length === 0) yield finding('extension-empty', `${name} must not be empty.`);
  const policies = (listIn(draft, 'certificatePolicies') ?? []).map((policy) =>
    readOid(membersOf(policy, 'a policy')[0], 'a policy'),
  );
  if (new Set(policies).size < policies.length)
    yield finding('policy-duplicate', 'A certificate policy appears twice.');
  if (!draft.issuer.equals(draft.subject) && !authorityKeyIdentifierOf(draft))
    yield finding('authority-key-identifier', 'The authority key identifier is missing.');
}

function* authorityFindings(draft: Draft): Findings {
  const { ca, pathLength } = basicConstraintsOf(draft);
  const signsCertificates = keyUsageOf(draft)?.includes('keyCertSign') ?? false;
  const constraints = findExtension(draft, 'nameConstraints');
  if (ca) {
    if (!signsCertificates) yield finding('ca-key-usage', 'A CA certificate needs keyCertSign in its key usage.');
    if (!findExtension(draft, 'basicConstraints')?.critical)
      yield finding('extension-critical', 'basicConstraints must be critical in a CA certificate.');
    if (constraints && !constraints.critical) yield finding('extension-critical', 'nameConstraints must be critical.');
    if (!subjectKeyIdentifierOf(draft))
      yield finding('subject-key-identifier', 'A CA certificate needs a subject key identifier.');
    return;
  }
  const forCaOnly = [
    signsCertificates && 'keyCertSign',
    pathLength !== undefined && 'a path length',
    constraints && 'name constraints',
  ];
  for (const thing of forCaOnly) if (thing) yield finding('ca-only', `Only a CA certificate may have ${thing}.`);
}

function* usageFindings(draft: Draft): Findings {
  const usages = keyUsageOf(draft);
  if (!usages) return;
  const { algorithm } = draft.publicKey;
  if (usages.length === 0) yield finding('key-usage', `The key usage has nothing that an ${algorithm} key can do.`);
  for (const usage of usages) {
    if (IMPOSSIBLE_KEY_USAGES[algorithm].includes(usage))
      yield finding('key-usage', `An ${algorithm} key cannot have ${usage}.`);
    else if (usage.endsWith('Only') && !usages.includes('keyAgreement'))
      yield finding('key-usage', `${usage} needs keyAgreement.`);
  }
  // In a CA certificate the purposes limit what it issues, not what its own key does.
  if (basicConstraintsOf(draft).ca) return;
  const purposes = (listIn(draft, 'extendedKeyUsage') ?? []).map((purpose) => readOid(purpose, 'a purpose'));
  for (const [purpose, fitting] of Object.entries(USAGES_OF_PURPOSE)) {
    if (purposes.includes(EXTENDED_KEY_USAGES[purpose] ?? '') && !fitting.some((usage) => usages.includes(usage))) {
      yield finding('extended-key-usage', `${purpose} needs the key usage ${fitting.join(' or ')}.`);
    }
  }
}
