import { TokensmithError } from '../../errors.js';
import { toPem } from '../../formats/pem.js';
import { encodeAlgorithm } from '../../formats/signature.js';
import { signAndWrap } from '../../formats/signed.js';
import type { ChangeOptions } from '../../interaction.js';
import { withAct } from '../audit/acts.js';
import type { Authority } from '../authority.js';
import { DAY_MS } from '../draft.js';
import { type CaAccess, type UnlockedKey, withCaKey } from '../key-access.js';
import { lintCrl, type LintedCrl } from '../lint/crl.js';
import { appendAudit, auditDigest, auditHead } from '../store/audit-log.js';
import type { CaKey } from '../store/ca-keys.js';
import type { RevocationRow } from '../store/revocations.js';
import { lastCrlNumber, writeState } from '../store/state.js';
import { fromSeconds, type Store, toSeconds } from '../store/store.js';
import { MAX_DAYS } from '../template/schema.js';
import { draftCrl, encodeCrl } from './draft.js';

export interface CrlOptions extends CaAccess, ChangeOptions {
  ca: string;
  /** Until the next one is due; may be a fraction. Default: 30. */
  days?: number | undefined;
  /** Which of the CA's keys. `all` gives one CRL for each whose certificate has not expired. Default: the current one. */
  generation?: number | 'all' | undefined;
}

export interface Crl {
  generation: number;
  number: string;
  thisUpdate: string;
  nextUpdate: string;
  entries: number;
  /** Empty in a dry run. */
  der: Buffer;
}

export interface CrlRow {
  number: string;
  this_update: number;
  next_update: number;
  /** The entry of the log that records it. */
  sequence: number;
}

const DEFAULT_DAYS = 30;

export function latestCrl(store: Store, generation: number): CrlRow | undefined {
  return store.get<CrlRow>('SELECT * FROM crls WHERE ca_key = ? ORDER BY sequence DESC LIMIT 1', generation);
}

export function crlPem({ der }: Pick<Crl, 'der'>): string {
  return toPem('X509 CRL', der);
}

/** Signs a CRL under the next number. The number is committed before the CRL is returned, so it is never used twice. */
export function signCrls(options: CrlOptions): Promise<Crl[]> {
  const { days = DEFAULT_DAYS, generation, onWarning } = options;
  return withAct('crl', options, async (ca) => {
    if (!(days > 0 && days <= MAX_DAYS)) throw new TokensmithError('INVALID_INPUT', `A CRL cannot last ${days} days`);
    const live = ca.liveKeys();
    const keys =
      generation === 'all' && live.length > 0
        ? live.toReversed()
        : [ca.keyOf(generation === 'all' ? undefined : generation)];
    if (generation === undefined && live.length > 1)
      onWarning?.('An earlier key of this CA is still in force, and signs a CRL of its own: see --generation.');
    ca.store.checkWritable();
    const crls: Crl[] = [];
    for (const caKey of keys) {
      ca.issuerOf(caKey);
      crls.push(await withCaKey(ca, caKey, options, (key) => signOne(ca, caKey, key, { ...options, days })));
    }
    return crls;
  });
}

function prepare(ca: Authority, caKey: CaKey, days: number): { draft: LintedCrl; sequence: number } {
  const { store } = ca;
  return store.snapshot(() => {
    const now = toSeconds(new Date());
    const times = { thisUpdate: fromSeconds(now), nextUpdate: fromSeconds(now + Math.round((days * DAY_MS) / 1000)) };
    const previous = latestCrl(store, caKey.id);
    const head = { issuer: ca.issuerOf(caKey), number: lastCrlNumber(store) + 1n, ...times };
    const draft = draftCrl(head, store.rows<RevocationRow>('SELECT * FROM revocations WHERE ca_key = ?', caKey.id));
    return {
      draft: lintCrl(draft, previous && fromSeconds(previous.this_update)),
      sequence: auditHead(store).sequence,
    };
  });
}

async function signOne(
  ca: Authority,
  caKey: CaKey,
  key: UnlockedKey,
  { days, dryRun }: CrlOptions & { days: number },
): Promise<Crl> {
  const { store } = ca;
  for (;;) {
    const { draft, sequence } = prepare(ca, caKey, days);
    const crl = {
      generation: caKey.id,
      number: String(draft.number),
      thisUpdate: draft.thisUpdate.toISOString(),
      nextUpdate: draft.nextUpdate.toISOString(),
      entries: draft.count,
    };
    if (dryRun) return { ...crl, der: Buffer.alloc(0) };
    const der = await signAndWrap(key.signer, encodeCrl(draft, encodeAlgorithm(key.signer.algorithm)));
    const isCommitted = store.transaction(() => {
      // Another process may have revoked, or taken this number, while the token was signing. Then this CRL is dropped unseen.
      const sql = "SELECT 1 FROM audit WHERE sequence > ? AND action IN ('revoke', 'release', 'crl', 'recover')";
      if (store.get(sql, sequence)) return false;
      const nextUpdate = toSeconds(draft.nextUpdate);
      const details = {
        crlNumber: crl.number,
        generation: caKey.id,
        entries: draft.count,
        nextUpdate,
        crl: auditDigest(der),
      };
      const head = appendAudit(store, [{ action: 'crl', token: key.tokenSerial, details }]);
      store.run(
        'INSERT INTO crls VALUES (?, ?, ?, ?, ?)',
        head.sequence,
        crl.number,
        caKey.id,
        toSeconds(draft.thisUpdate),
        nextUpdate,
      );
      writeState(store, 'crl-number', crl.number);
      return true;
    });
    if (!isCommitted) continue;
    await key.anchor();
    return { ...crl, der };
  }
}
