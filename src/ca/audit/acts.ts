import { isTokensmithError } from '../../errors.js';
import { type Authority, withAuthority } from '../authority.js';
import { type Act, appendAudit } from '../store/audit-log.js';

/** The CA said no to something well formed. Bad input and wrong PINs leave the store as it was. */
export function isRefusal(error: unknown): boolean {
  return isTokensmithError(error) && ['LINT_FAILED', 'POLICY_REFUSED', 'CA_OUTDATED'].includes(error.code);
}

/** For what changes nothing, and so must work on a read-only copy of the CA too. */
export function logIfWritable({ store }: Authority, act: Act): void {
  try {
    store.transaction(() => appendAudit(store, [act]));
  } catch (error) {
    if (!isTokensmithError(error, 'STORE_ERROR')) throw error;
  }
}

/** Opens a CA for one act, and logs it if the act is refused. */
export function withAct<T>(
  attempt: string,
  options: { ca: string; dryRun?: boolean | undefined },
  work: (ca: Authority) => T | Promise<T>,
): Promise<T> {
  return withAuthority(options.ca, async (ca) => {
    try {
      return await work(ca);
    } catch (error) {
      if (isTokensmithError(error) && isRefusal(error) && !options.dryRun)
        logIfWritable(ca, { action: 'refuse', details: { attempt, code: error.code, reason: error.message } });
      throw error;
    }
  });
}
