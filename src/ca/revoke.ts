import { TokensmithError } from '../errors.js';
import { certifiedKey } from '../formats/certificate.js';
import type { ChangeOptions } from '../interaction.js';
import { withAct } from './audit/acts.js';
import type { Authority } from './authority.js';
import { findIssued, type Issued, type IssuedSelector } from './select.js';
import type { SignedCertificate } from './sign.js';
import { type Act, appendAudit } from './store/audit-log.js';
import { insertCertificate } from './store/certificates.js';
import {
  findRevocation,
  insertRevocation,
  isCompromise,
  type Reason,
  REASONS,
  type RevocationRow,
} from './store/revocations.js';
import { fromSeconds, toSeconds } from './store/store.js';

export interface RevokeOptions extends IssuedSelector, ChangeOptions {
  ca: string;
  /** Default: `unspecified`. Only `certificateHold` can be taken back. */
  reason?: Reason | undefined;
  /** Since when the key is known or thought to be compromised. */
  invalidSince?: Date | undefined;
}

export interface Revocation {
  serial: string;
  subject: string;
  /** Which of the CA's keys must sign the next CRL. */
  generation: number;
  isCurrentKey: boolean;
  reason: Reason;
  revokedAt: string;
  /** It was so already, and nothing was changed. */
  earlier: boolean;
}

/** Records a revocation. It needs no token, and reaches relying parties with the next CRL. */
export function revokeCertificate(options: RevokeOptions): Promise<Revocation> {
  const { reason = 'unspecified', invalidSince, dryRun, onWarning } = options;
  return withAct('revoke', options, async (ca) => {
    if (!REASONS.includes(reason))
      throw new TokensmithError('USAGE', `The reason must be one of: ${REASONS.join(', ')}`);
    if (invalidSince && !(invalidSince <= new Date()))
      throw new TokensmithError('INVALID_INPUT', 'The invalidity date is in the future');
    const issued = await findIssued(ca, options);
    const { serial, subject, generation, certificate } = issued;
    const since = invalidSince && toSeconds(invalidSince);
    const { store } = ca;
    const result = store.transaction((): Revocation => {
      const present = findRevocation(store, serial);
      const earlier = present?.reason === reason && (since ?? present.invalid_since) === present.invalid_since;
      if (present && !earlier) checkMayChange(present, reason);
      // The date stays: relying parties have seen it, and the certificate has not been good since.
      const at = present?.revoked_at ?? toSeconds(new Date());
      if (!earlier && !dryRun) {
        const row = { serial, ca_key: generation, revoked_at: at, reason, invalid_since: since ?? null };
        const adoption = adopt(ca, issued);
        const details = { ...insertRevocation(store, row, certificate && certifiedKey(certificate)), subject };
        appendAudit(store, [...adoption, { action: 'revoke', details }]);
      }
      return {
        serial,
        subject,
        generation,
        isCurrentKey: generation === ca.currentKey().id,
        reason,
        revokedAt: fromSeconds(at).toISOString(),
        earlier,
      };
    });
    if (isCompromise(reason)) for (const warning of compromiseWarnings(ca, issued)) onWarning?.(warning);
    return result;
  });
}

/** A hold may become final, and any reason may turn out to be a compromise. */
function checkMayChange({ serial, reason: old, revoked_at: at }: RevocationRow, reason: Reason): void {
  if (old === 'certificateHold' || isCompromise(reason)) return;
  throw new TokensmithError(
    'POLICY_REFUSED',
    `Certificate ${serial} was revoked on ${fromSeconds(at).toISOString()}, as ${old}`,
    {
      hint: 'That is final. Its reason can only be changed to a compromise.',
    },
  );
}

/** A certificate that a lost copy of the store issued. `findIssued` has verified its signature. */
function adopt({ store }: Authority, { certificate, isStored, generation }: Issued): Act[] {
  if (isStored || !certificate) return [];
  const { details } = insertCertificate(store, {
    certificate: certificate as SignedCertificate,
    caKey: generation,
    template: null,
  });
  return [{ action: 'adopt', details }];
}

function compromiseWarnings({ store }: Authority, { certificate, serial }: Issued): string[] {
  if (!certificate)
    return ['The store lacks this certificate, so its key cannot be barred. Revoke it again by its file.'];
  const sql = `SELECT serial FROM certificates WHERE not_after >= ? AND serial != ? AND instr(der, ?)
    AND serial NOT IN (SELECT serial FROM revocations WHERE reason != 'certificateHold')`;
  const others = Array.from(
    store.rows<{ serial: string }>(sql, toSeconds(new Date()), serial, certificate.spki),
    (row) => row.serial,
  );
  return others.length > 0 ? [`The same key is in certificates that are not revoked: ${others.join(', ')}.`] : [];
}

/** Ends a hold. */
export function releaseCertificate(
  options: IssuedSelector & ChangeOptions & { ca: string },
): Promise<Pick<Revocation, 'serial' | 'subject' | 'generation' | 'isCurrentKey'>> {
  return withAct('release', options, async (ca) => {
    const { serial, subject, generation } = await findIssued(ca, options);
    const { store } = ca;
    store.transaction(() => {
      const reason = findRevocation(store, serial)?.reason;
      if (reason !== 'certificateHold') {
        const state = reason ? `revoked as ${reason}, which is final` : 'not on hold';
        throw new TokensmithError('POLICY_REFUSED', `Certificate ${serial} is ${state}`, {
          hint: 'Only a hold can be released.',
        });
      }
      if (options.dryRun) return;
      store.run('DELETE FROM revocations WHERE serial = ?', serial);
      appendAudit(store, [{ action: 'release', details: { serial, subject, generation } }]);
    });
    return { serial, subject, generation, isCurrentKey: generation === ca.currentKey().id };
  });
}
