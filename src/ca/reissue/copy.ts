/** A new certificate that says what an existing one does: the core of renewal, rollover and cross-signing. */
import { type Certificate, formatSerial } from '../../formats/certificate.js';
import {
  basicConstraintsOf,
  EXTENSION_OIDS,
  findExtension,
  keyUsageOf,
  subjectKeyIdentifierOf,
} from '../../formats/extensions.js';
import { formatName } from '../../formats/name.js';
import { keyIdentifier, parsePublicKey } from '../../formats/public-key.js';
import type { Interaction } from '../../interaction.js';
import type { Authority } from '../authority.js';
import { DAY_MS, type Draft, issuerExtensions, randomSerial, validityFor } from '../draft.js';
import type { Issuer } from '../issuer.js';
import { type CaAccess, withCaKey } from '../key-access.js';
import { lintCertificate } from '../lint/certificate.js';
import { signCertificate } from '../sign.js';
import { appendAudit, auditDigest } from '../store/audit-log.js';
import type { CaKey } from '../store/ca-keys.js';
import { insertCertificate } from '../store/certificates.js';
import { checkNotCompromised } from '../store/revocations.js';
import * as values from '../template/extension-values.js';
import { IMPOSSIBLE_KEY_USAGES } from '../template/load.js';
import { MAX_DAYS } from '../template/schema.js';

export interface CopyTerms extends Pick<Interaction, 'onWarning'> {
  /** `undefined` for a certificate that signs itself. */
  issuer: Issuer | undefined;
  urls?: values.CaUrls | undefined;
  /** Default: as long as the original lasted, cut to the issuer's lifetime. */
  days?: number | undefined;
}

export interface Reissued {
  /** Empty in a dry run. */
  serial: string;
  subject: string;
  notAfter: string;
  certificate?: Certificate | undefined;
}

const { authorityKeyIdentifier, subjectKeyIdentifier, cRLDistributionPoints, authorityInfoAccess, issuerAltName } =
  EXTENSION_OIDS;
/** These speak of the issuer, or of one issuance, as the timestamps of Certificate Transparency do. */
const NOT_COPIED = new Set([
  authorityKeyIdentifier,
  subjectKeyIdentifier,
  cRLDistributionPoints,
  authorityInfoAccess,
  issuerAltName,
  '1.3.6.1.4.1.11129.2.4.2',
]);
const CA_USAGES = ['digitalSignature', 'keyCertSign', 'cRLSign'] as const;
const CRITICAL_IN_A_CA = new Set<string>([EXTENSION_OIDS.basicConstraints, EXTENSION_OIDS.nameConstraints]);

/** Subject, key and key identifier are the original's bytes. What older tools got wrong about constraints and key usage is mended. */
export function draftCopy(original: Certificate, { issuer, urls, days, onWarning }: CopyTerms): Draft {
  const publicKey = parsePublicKey(original.spki);
  const isCa = original.version === 1 ? original.subject.equals(original.issuer) : basicConstraintsOf(original).ca;
  const lasted = Math.round((original.notAfter.getTime() - original.notBefore.getTime()) / DAY_MS);
  const template = { name: '', days: Math.min(MAX_DAYS, Math.max(1, lasted)), maxDays: Infinity };
  const usages = keyUsageOf(original) ?? (isCa ? CA_USAGES : undefined);
  const extensions = [
    ...(isCa && !findExtension(original, 'basicConstraints') ? [values.basicConstraints(true, undefined)] : []),

    ...original.extensions
      .filter(({ oid }) => !NOT_COPIED.has(oid) && oid !== EXTENSION_OIDS.keyUsage)
      .map((each) => values.encoded({ ...each, critical: each.critical || (isCa && CRITICAL_IN_A_CA.has(each.oid)) })),
    ...(usages
      ? [values.keyUsage(usages.filter((usage) => !IMPOSSIBLE_KEY_USAGES[publicKey.algorithm].includes(usage)))]
      : []),
    values.subjectKeyIdentifier(subjectKeyIdentifierOf(original) ?? keyIdentifier(publicKey)),
    ...issuerExtensions(issuer, urls),
  ];
  const names = { issuer: issuer?.certificate.subject ?? original.subject, subject: original.subject };
  return {
    serial: randomSerial(),
    ...names,
    publicKey,
    extensions,
    ...validityFor({ template, issuer, days, onWarning }),
  };
}

export function reissuedOf(content: Draft | Certificate): Reissued {
  const certificate = 'der' in content ? content : undefined;
  const serial = certificate ? formatSerial(certificate.serial) : '';
  return { serial, subject: formatName(content.subject), notAfter: content.notAfter.toISOString(), certificate };
}

/** Lints, signs, stores and logs one copy. */
export async function issueCopy(
  ca: Authority,
  caKey: CaKey,
  {
    draft,
    original,
    action,
    template,
  }: { draft: Draft; original: Certificate; action: string; template: string | null },
  options: CaAccess & { dryRun?: boolean | undefined },
): Promise<Reissued> {
  const { store } = ca;
  checkNotCompromised(store, draft.publicKey);
  const linted = lintCertificate(draft, ca.issuerOf(caKey));
  store.checkWritable();
  return withCaKey(ca, caKey, options, async (key) => {
    if (options.dryRun) return reissuedOf(linted);
    const certificate = await signCertificate(linted, key.signer);
    store.transaction(() => {
      const { details } = insertCertificate(store, { certificate, caKey: caKey.id, template });
      appendAudit(store, [
        { action, token: key.tokenSerial, details: { ...details, original: auditDigest(original.der) } },
      ]);
    });
    await key.anchor();
    return reissuedOf(certificate);
  });
}
