import { formatKeyType } from '../formats/key-type.js';
import { type CertificateInfo, describeCertificate, listCertificates } from './certificates.js';
import { mechanismName } from './constants.js';
import { type DataInfo, describeData, listData } from './data.js';
import { describeKey, type KeyInfo, listKeys } from './keys.js';
import { findObjects } from './objects.js';
import { readPublicKey } from './public-keys.js';
import { readRecord } from './record/store.js';
import type { TokenInfo } from './slots.js';
import type { Token } from './token.js';

export interface TokenContents {
  token: TokenInfo;
  /** False when no PIN was given: private keys and private data are then missing from the lists. */
  complete: boolean;
  keys: KeyInfo[];
  publicKeys: { label: string; id: string; type: string; uri: string }[];
  certificates: CertificateInfo[];
  data: DataInfo[];
  mechanisms: string[];
  finalized: boolean;
}

/** What is on a token. It logs in if the PIN is at hand, and never prompts for it. */
export async function describeToken(token: Token): Promise<TokenContents> {
  const complete = await token.loginIfPossible();
  return { ...readPublicContents(token), complete, keys: complete ? (await listKeys(token)).map(describeKey) : [] };
}

export function readPublicContents(token: Token): Omit<TokenContents, 'complete' | 'keys'> {
  return {
    token: token.refresh(),
    publicKeys: findObjects(token, 'public-key').map(({ handle, label, id, uri }) => {
      const publicKey = readPublicKey(token.session, handle);
      return { label, id, type: publicKey ? formatKeyType(publicKey) : 'unknown', uri };
    }),
    certificates: listCertificates(token).map(describeCertificate),
    data: listData(token).map(describeData),
    finalized: readRecord(token).finalized,
    mechanisms: token.mechanisms.map(mechanismName).sort(),
  };
}
