import { formatName } from '../formats/name.js';
import { counted } from '../formats/text.js';
import { type Authority, withAuthority } from './authority.js';
import { latestCrl } from './crl/sign.js';
import { DAY_MS } from './draft.js';
import type { CaKey } from './store/ca-keys.js';
import { fromSeconds } from './store/store.js';

export interface StatusCheck {
  /** `expiring` and `expired` need action. A `notice` is worth reading. */
  status: 'ok' | 'notice' | 'expiring' | 'expired';
  message: string;
  /** When it expires. */
  date?: string;
}

export interface StatusOptions {
  ca: string;
  /** How many days ahead is close. Default: 30 for a certificate, and the last quarter of its life for a CRL. */
  within?: number | undefined;
}

const DEFAULT_DAYS = 30;

function expiry(what: string, date: Date, marginMs: number): StatusCheck {
  const left = date.getTime() - Date.now();
  const status = left < 0 ? 'expired' : left <= marginMs ? 'expiring' : 'ok';
  const when =
    left < 0
      ? `expired on ${date.toISOString()}`
      : `expires on ${date.toISOString()}, in ${counted(Math.floor(left / DAY_MS), 'day')}`;
  return { status, message: `${what} ${when}`, date: date.toISOString() };
}

function checksOf(
  { store }: Authority,
  { id, chain }: CaKey,
  within: number | undefined,
  suffix: string,
): StatusCheck[] {
  const checks = (chain ?? []).map(({ subject, notAfter }) =>
    expiry(`The certificate of ${formatName(subject)}${suffix}`, notAfter, (within ?? DEFAULT_DAYS) * DAY_MS),
  );
  const crl = latestCrl(store, id);
  if (crl) {
    const margin =
      within === undefined
        ? Math.min(DEFAULT_DAYS * DAY_MS, ((crl.next_update - crl.this_update) * 1000) / 4)
        : within * DAY_MS;
    checks.push(expiry(`CRL ${crl.number}${suffix}`, fromSeconds(crl.next_update), margin));
  } else checks.push({ status: 'notice', message: `No CRL has been signed yet${suffix}` });
  const sql = `SELECT count(*) AS count FROM audit
    WHERE sequence > ? AND action IN ('revoke', 'release') AND details ->> 'generation' = ?`;
  const unpublished = store.get<{ count: number }>(sql, crl?.sequence ?? 0, id)?.count ?? 0;
  if (unpublished > 0)
    checks.push({
      status: 'notice',
      message: `${counted(unpublished, 'change')} of status${suffix} must still go into a CRL`,
    });
  return checks;
}

export function statusOfAuthority(ca: Authority, within?: number): StatusCheck[] {
  const current = ca.currentKey();
  const retired = ca.liveKeys().filter(({ id }) => id !== current.id);
  const waiting = ca.keys().some(({ chain }) => !chain);
  return [
    ...(current.chain ? checksOf(ca, current, within, '') : []),
    // An earlier key is meant to run out, so only its CRL matters.
    ...retired.flatMap((key) => checksOf(ca, { ...key, chain: undefined }, within, ` (generation ${key.id})`)),
    ...(waiting
      ? [{ status: 'notice', message: `${ca.path('request')} waits to be signed and installed` } as const]
      : []),
  ];
}

/** What has expired or soon will, for a job that runs every day. It needs no token. */
export function caStatus({ ca, within }: StatusOptions): Promise<StatusCheck[]> {
  return withAuthority(ca, (authority) => statusOfAuthority(authority, within));
}
