import { TokensmithError } from '../../errors.js';
import { csrPem } from '../../formats/csr.js';
import { findExtension } from '../../formats/extensions.js';
import { formatName } from '../../formats/name.js';
import type { ChangeOptions } from '../../interaction.js';
import { storeCertificate } from '../../token/edit/import-certificates.js';
import { withAct } from '../audit/acts.js';
import type { Authority } from '../authority.js';
import { CA_FILES } from '../authority.js';
import { buildCaRequest } from '../init.js';
import { type CaAccess, withCaKey } from '../key-access.js';
import { lintCertificate } from '../lint/certificate.js';
import { findIssued, type IssuedSelector, requireCertificate } from '../select.js';
import { signCertificate } from '../sign.js';
import { appendAudit, auditDigest } from '../store/audit-log.js';
import { loggedKey, setCaChain } from '../store/ca-keys.js';
import { findBySerial } from '../store/certificates.js';
import { findRevocation } from '../store/revocations.js';
import { expectFile } from '../store/state.js';
import { encoded } from '../template/extension-values.js';
import { loadTemplate, templateNames } from '../template/load.js';
import { validityFor } from '../draft.js';
import { draftCopy, issueCopy, type Reissued, reissuedOf } from './copy.js';

export interface RenewOptions extends CaAccess, ChangeOptions {
  ca: string;
  /** Default: as long as it lasted before, cut to the issuer's lifetime. */
  days?: number | undefined;
}

/** Issues a certificate again for the same key, names and extensions, under the CA's current key. The old one stays valid. */
export function renewCertificate(options: RenewOptions & IssuedSelector): Promise<Reissued> {
  return withAct('renew', options, async (ca) => {
    const issued = await findIssued(ca, options);
    const original = requireCertificate(ca, issued);
    const reason = findRevocation(ca.store, issued.serial)?.reason;
    if (reason) {
      throw new TokensmithError(
        'POLICY_REFUSED',
        `Certificate ${issued.serial} is revoked (${reason}), and is not renewed`,
        {
          hint: 'Issue a new one from a request.',
        },
      );
    }
    const caKey = ca.currentKey();
    const [issuer, template] = [ca.issuerOf(caKey), findBySerial(ca.store, issued.serial)?.template ?? null];
    const known =
      template !== null && templateNames({ ca: ca.dir }).includes(template)
        ? loadTemplate(template, { ca: ca.dir })
        : undefined;
    if (known && options.days !== undefined) validityFor({ template: known, issuer, days: options.days });
    const draft = draftCopy(original, { ...options, issuer, urls: { ...ca.settingsOf(caKey).urls, ...known?.urls } });
    // Where the CA names no URLs of its own, those that its key put into the original still hold.
    for (const name of issued.generation === caKey.id
      ? (['cRLDistributionPoints', 'authorityInfoAccess'] as const)
      : []) {
      const old = findExtension(original, name);
      if (old && !findExtension(draft, name)) draft.extensions.push(encoded(old));
    }
    return issueCopy(ca, caKey, { draft, original, action: 'renew', template }, options);
  });
}

/** Renews the CA itself, with the same key. A root signs itself again. A subordinate writes a request, whose path is returned. */
export function renewCa(options: RenewOptions): Promise<Reissued | { subject: string; request: string }> {
  return withAct('renew', options, (ca): ReturnType<typeof renewCa> => {
    ca.store.checkWritable();
    if (ca.store.get("SELECT 1 FROM audit WHERE action = 'import'")) {
      options.onWarning?.(
        "Imported certificates may name the CA's present certificate by its serial number, as easy-rsa's do. Those verify only under that one, so keep it in use until they are renewed.",
      );
    }
    return ca.issuerOf(ca.currentKey()).chain.length === 1 ? renewRoot(ca, options) : requestRenewal(ca, options);
  });
}

function renewRoot(ca: Authority, options: RenewOptions): Promise<Reissued> {
  const [caKey, { store }] = [ca.currentKey(), ca];
  const draft = lintCertificate(
    draftCopy(ca.issuerOf(caKey).certificate, { ...options, issuer: undefined }),
    undefined,
  );
  return withCaKey(ca, caKey, options, async (key) => {
    if (options.dryRun) return reissuedOf(draft);
    const certificate = await signCertificate(draft, key.signer);
    store.transaction(() => {
      setCaChain(store, caKey.id, [certificate]);
      appendAudit(store, [
        { action: 'renew-ca', token: key.tokenSerial, details: loggedKey({ ...caKey, chain: [certificate] }) },
      ]);
    });
    await key.anchor();
    ca.writeFiles();
    if (key.onToken) await storeCertificate(key.onToken.token, certificate, { replace: true });
    return reissuedOf(certificate);
  });
}

function requestRenewal(ca: Authority, options: RenewOptions): Promise<{ subject: string; request: string }> {
  const [caKey, { store }] = [ca.currentKey(), ca];
  if (options.days !== undefined)
    throw new TokensmithError('USAGE', "A subordinate's lifetime is chosen by its issuer", {
      hint: 'Leave --days out.',
    });
  return withCaKey(ca, caKey, options, async (key) => {
    const subject = formatName(caKey.subject);
    if (!options.dryRun) {
      const request = await buildCaRequest(key.signer, caKey.subject);
      store.transaction(() => {
        expectFile(store, CA_FILES.request, csrPem(request));
        appendAudit(store, [
          { action: 'request', token: key.tokenSerial, details: { subject, request: auditDigest(request) } },
        ]);
      });
      await key.anchor();
      ca.writeFiles();
    }
    return { subject, request: ca.path('request') };
  });
}
