import { fingerprint, formatSerial } from '../formats/certificate.js';
import { formatGeneralName } from '../formats/general-name.js';
import { formatKeyType } from '../formats/key-type.js';
import { formatName } from '../formats/name.js';
import { chooseAlgorithm, formatAlgorithm } from '../formats/signature.js';
import { type Authority, withAuthority } from './authority.js';
import { issuerOf } from './issuer.js';
import { auditHead } from './store/audit-log.js';
import { STORE_VERSION } from './store/store.js';
import type { CaUrls } from './template/extension-values.js';

export interface ChainLink {
  subject: string;
  serial: string;
  notBefore: string;
  notAfter: string;
  /** SHA-256. */
  fingerprint: string;
}

export interface CaInfo {
  dir: string;
  /** `pending`: a subordinate that waits for its certificate. */
  kind: 'root' | 'subordinate' | 'pending';
  subject: string;
  /** Counts the CA's keys, from 1. */
  generation: number;
  keyType: string;
  signatureAlgorithm: string;
  /** The key's URI, or its file. */
  key: string;
  /** Its own certificate first, the root last. */
  chain: ChainLink[];
  /** Levels of CA that may follow below it; `null` is no limit. */
  pathLength: number | null;
  nameConstraints: { permitted: string[]; excluded: string[] };
  urls: CaUrls;
  issued: number;
  audit: { entries: number; head: string };
  storeVersion: number;
}

export function describeAuthority(ca: Authority): CaInfo {
  const caKey = ca.currentKey();
  const settings = ca.settingsOf(caKey);
  const issuer = caKey.chain && issuerOf(caKey.chain);
  const constraints = (side: 'permitted' | 'excluded'): string[] =>
    issuer?.nameConstraints.flatMap((each) => each[side].map(formatGeneralName)) ?? [];
  const head = auditHead(ca.store);
  return {
    dir: ca.dir,
    kind: !issuer ? 'pending' : issuer.chain.length === 1 ? 'root' : 'subordinate',
    subject: formatName(caKey.subject),
    generation: caKey.id,
    keyType: formatKeyType(caKey.publicKey),
    signatureAlgorithm: formatAlgorithm(chooseAlgorithm(caKey.publicKey, settings)),
    key: settings.keyFile ?? settings.key ?? '',
    chain: (caKey.chain ?? []).map(({ subject, serial, notBefore, notAfter, der }) => ({
      subject: formatName(subject),
      serial: formatSerial(serial),
      notBefore: notBefore.toISOString(),
      notAfter: notAfter.toISOString(),
      fingerprint: fingerprint(der),
    })),
    pathLength: issuer && issuer.pathLength < Infinity ? issuer.pathLength : null,
    nameConstraints: { permitted: constraints('permitted'), excluded: constraints('excluded') },
    urls: settings.urls ?? {},
    issued: ca.store.get<{ count: number }>('SELECT count(*) AS count FROM certificates')?.count ?? 0,
    audit: { entries: head.sequence, head: head.hash.toString('hex') },
    storeVersion: STORE_VERSION,
  };
}

/** What a CA is. It needs no token. */
export function describeCa({ ca }: { ca: string }): Promise<CaInfo> {
  return withAuthority(ca, describeAuthority);
}
