/** The two marks that pkcs15-init can put on a card. */
import { TokensmithError } from '../../errors.js';
import type { EditOptions } from '../edit/writes.js';
import type { Token } from '../token.js';
import type { TokenRecord } from './model.js';
import { keepsRecord, updateRecord } from './store.js';

async function mark(
  token: Token,
  { dryRun }: EditOptions,
  change: (record: TokenRecord) => TokenRecord,
): Promise<void> {
  if (!keepsRecord(token)) {
    throw new TokensmithError(
      'NOT_SUPPORTED',
      `OpenSC keeps the PKCS#15 structure of ${token.name}, and PKCS#11 cannot reach it`,
      {
        hint: "Use OpenSC's own pkcs15-init for this step.",
      },
    );
  }
  if (!dryRun) await updateRecord(token, change);
}

/** Records that personalization is over. A PKCS#11 token has no life cycle, so this locks nothing. */
export function finalizeToken(token: Token, options: EditOptions = {}): Promise<void> {
  return mark(token, options, (record) => ({ ...record, finalized: true }));
}

/** Sets lastUpdate in TokenInfo, which tells programs to drop what they have cached. */
export function touchToken(token: Token, options: EditOptions = {}): Promise<void> {
  return mark(token, options, (record) => ({ ...record, tokenInfo: { ...record.tokenInfo, lastUpdate: new Date() } }));
}
