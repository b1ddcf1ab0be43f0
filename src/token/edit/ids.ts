import { createHash } from 'node:crypto';
import { intrinsicId, type PublicKey } from '../../formats/public-key.js';
import { readRecord } from '../record/store.js';
import type { Token } from '../token.js';

const FIRST_NATIVE_ID = 0x45;

/** The ID of a key that was given none, in the style that the token's profile chose. */
export function derivedId(token: Token, key: PublicKey): string {
  const { session } = token;
  const idStyle = session.fact(session.handle, 'ID style', () => readRecord(token).layout.idStyle ?? 'mozilla');
  if (idStyle !== 'native') return intrinsicId(key, idStyle).toString('hex');
  for (let id = FIRST_NATIVE_ID; id <= 0xff; id++) {
    if (token.session.find({ CKA_TOKEN: true, CKA_ID: Buffer.of(id) }).length === 0) return id.toString(16);
  }
  return intrinsicId(key).toString('hex');
}

/** For a second certificate of a key that is not on the token, such as a renewed or cross-signed CA. */
export function fingerprintId(der: Buffer): string {
  return createHash('sha1').update(der).digest('hex');
}
