import { TokensmithError } from '../../errors.js';
import { type ChangeOptions, confirmDestruction } from '../../interaction.js';
import { withAuthority } from '../authority.js';
import { type CaAccess, withCaKey } from '../key-access.js';
import { appendAudit, auditHead } from '../store/audit-log.js';
import { lastCrlNumber, writeState } from '../store/state.js';
import { anchorProblem, readAnchor } from './anchor.js';
import { verifyStore } from './verify.js';

export interface RecoverOptions extends CaAccess, ChangeOptions {
  ca: string;
  /** What happened, for the log. */
  reason: string;
  /** The highest CRL number that was ever published, if the token may not know it. */
  crlNumber?: bigint | undefined;
  /** Whose token to recover with. Default: the current key's. */
  generation?: number | undefined;
}

/** Makes an outdated copy the true one, after the newer one was lost. Returns the next CRL number. */
export function recoverCa(options: RecoverOptions): Promise<{ nextCrlNumber: string }> {
  return withAuthority(options.ca, (ca) => {
    const { store } = ca;
    const caKey = ca.keyOf(options.generation);
    const [damage] = verifyStore(store).problems;
    if (damage)
      throw new TokensmithError('STORE_ERROR', `This copy does not agree with its own log: ${damage}`, {
        hint: 'Restore another backup.',
      });
    return withCaKey(ca, caKey, { ...options, mayBeOutdated: true }, async (key) => {
      const anchor = key.onToken && readAnchor(key.onToken.token, caKey.publicKey);
      const problem = anchor && anchorProblem(store, anchor);
      if (!problem && options.crlNumber === undefined) {
        throw new TokensmithError(
          'USAGE',
          `The CA in ${ca.dir} is not known to be outdated, so there is nothing to recover from`,
          {
            hint: 'If CRLs were signed that it does not know of, give the highest number with --crl-number.',
          },
        );
      }
      const highest = (): bigint =>
        [BigInt(anchor?.crlNumber ?? 0), options.crlNumber ?? 0n].reduce(
          (a, b) => (a > b ? a : b),
          lastCrlNumber(store),
        );
      if (!options.dryRun) {
        const loss =
          'What was issued or revoked in the newer copy stays unknown here, and that copy can never sign again.';
        await confirmDestruction(
          options,
          `This makes ${ca.dir} the true copy of the CA${problem ? `, although ${problem}` : ''}. ${loss}`,
        );
        store.transaction(() => {
          const crlNumber = String(highest());
          const lost = anchor && { sequence: anchor.sequence, hash: anchor.hash.toString('hex') };
          writeState(store, 'crl-number', crlNumber);
          const details = { reason: options.reason, crlNumber, resumedAfter: auditHead(store).sequence, lost };
          appendAudit(store, [{ action: 'recover', token: key.tokenSerial, details }]);
        });
        await key.anchor();
      }
      return { nextCrlNumber: String(highest() + 1n) };
    });
  });
}
