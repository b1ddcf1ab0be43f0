import { type Certificate, formatSerial, parseCertificate } from '../../formats/certificate.js';
import { formatName } from '../../formats/name.js';
import { parsePublicKey, type PublicKey } from '../../formats/public-key.js';
import { readTlvs } from '../../formats/tlv.js';
import type { CaSettings } from '../settings.js';
import { type Act, auditDigest } from './audit-log.js';
import type { Store } from './store.js';

/** One of the keys that a CA has had. */
export interface CaKey {
  id: number;
  publicKey: PublicKey;
  /** In DER. */
  subject: Buffer;
  settings: CaSettings;
  request: Buffer | undefined;
  /** Its own certificate first. `undefined` while a subordinate waits for it. */
  chain: [Certificate, ...Certificate[]] | undefined;
}

interface Row {
  id: number;
  spki: Buffer;
  subject: Buffer;
  settings: string;
  request: Buffer | null;
  chain: Buffer | null;
}

function encodeChain(chain: CaKey['chain']): Buffer | null {
  return chain ? Buffer.concat(chain.map(({ der }) => der)) : null;
}

/** Oldest first. */
export function readCaKeys(store: Store): CaKey[] {
  return [...store.rows<Row>('SELECT * FROM ca_keys ORDER BY id')].map((row) => {
    const [own, ...above] = row.chain ? readTlvs(row.chain).map(({ bytes }) => parseCertificate(bytes)) : [];
    return {
      id: row.id,
      publicKey: parsePublicKey(row.spki),
      subject: row.subject,
      settings: JSON.parse(row.settings) as CaSettings,
      request: row.request ?? undefined,
      chain: own && [own, ...above],
    };
  });
}

export function insertCaKey(store: Store, { publicKey, subject, settings, request, chain }: Omit<CaKey, 'id'>): number {
  const sql = 'INSERT INTO ca_keys (spki, subject, settings, request, chain) VALUES (?, ?, ?, ?, ?)';
  return Number(
    store.run(sql, publicKey.spki, subject, JSON.stringify(settings), request ?? null, encodeChain(chain))
      .lastInsertRowid,
  );
}

export function setCaChain(store: Store, id: number, chain: NonNullable<CaKey['chain']>): void {
  store.run('UPDATE ca_keys SET chain = ?, subject = ? WHERE id = ?', encodeChain(chain), chain[0].subject, id);
}

export function setCaSettings(store: Store, id: number, settings: CaSettings): void {
  store.run('UPDATE ca_keys SET settings = ? WHERE id = ?', JSON.stringify(settings), id);
}

/** What the log says whenever a key is added or its chain changes. */
export function loggedKey({ publicKey, subject, chain, request }: Omit<CaKey, 'id' | 'settings'>): Act['details'] {
  return {
    subject: formatName(subject),
    serial: chain && formatSerial(chain[0].serial),
    key: auditDigest(publicKey.spki),
    chain: chain?.map(({ der }) => auditDigest(der)),
    request: chain ? undefined : request && auditDigest(request),
  };
}
