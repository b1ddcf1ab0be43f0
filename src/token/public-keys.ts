/** Public keys as tokens hold them. */
import { isTokensmithError } from '../errors.js';
import { parseCertificate } from '../formats/certificate.js';
import * as der from '../formats/der.js';
import { coordinateBytes, type KeyPairType } from '../formats/key-type.js';
import {
  curveOfParameters,
  ecPublicKey,
  ed25519PublicKey,
  KEY_OIDS,
  parsePublicKey,
  type PublicKey,
  rsaPublicKey,
} from '../formats/public-key.js';
import { expectTag, readWhole, Tag } from '../formats/tlv.js';
import { ck } from './constants.js';
import { findObjects, type TokenObject } from './objects.js';
import { isUnfinishedKey } from './provisional-id.js';
import type { Handle, Session } from './session.js';
import type { Token } from './token.js';

/** CKA_EC_PARAMS for a new key. */
export function curveParameters(type: Exclude<KeyPairType, { algorithm: 'rsa' }>): Buffer {
  return der.oid(type.algorithm === 'ec' ? type.curve.oid : KEY_OIDS.ed25519);
}

/**
 * CKA_EC_POINT should be an OCTET STRING, and some modules give the bare point. Both can start 04 3f,
 * so only the length tells them apart.
 */
function barePoint(value: Buffer, lengths: readonly number[]): Buffer {
  return lengths.includes(value.length) ? value : expectTag(readWhole(value), Tag.octetString, 'the point').value;
}

/** The public key in a key object's own attributes. EC private keys rarely have it. */
export function readPublicKey(session: Session, object: Handle): PublicKey | undefined {
  return session.fact(object, 'own public key', () => publicKeyIn(session, object));
}

function publicKeyIn(session: Session, object: Handle): PublicKey | undefined {
  const keyType = session.readNumber(object, 'CKA_KEY_TYPE');
  return unlessUnreadable(() => {
    if (keyType === ck.CKK_RSA) {
      const [modulus, exponent] = [session.read(object, 'CKA_MODULUS'), session.read(object, 'CKA_PUBLIC_EXPONENT')];
      return modulus?.length && exponent?.length ? rsaPublicKey(modulus, exponent) : undefined;
    }
    const [point, parameters] = [session.read(object, 'CKA_EC_POINT'), session.read(object, 'CKA_EC_PARAMS')];
    if (!point?.length || !parameters) return undefined;
    if (keyType === ck.CKK_EC_EDWARDS)
      return isEd25519(parameters) ? ed25519PublicKey(barePoint(point, [32])) : undefined;
    const curve = curveOfParameters(readWhole(parameters));
    return ecPublicKey(curve, barePoint(point, [1 + 2 * coordinateBytes(curve), 1 + coordinateBytes(curve)]));
  });
}

function isEd25519(parameters: Buffer): boolean {
  const spellings = [
    der.oid(KEY_OIDS.ed25519),
    der.text('edwards25519', Tag.printableString),
    der.oid('1.3.6.1.4.1.11591.15.1'),
  ];
  return spellings.some((spelling) => spelling.equals(parameters));
}

/** One object of a kind that we cannot read must not stop the others from being listed. */
function unlessUnreadable<T>(read: () => T | undefined): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isTokensmithError(error, 'UNSUPPORTED_ALGORITHM') || isTokensmithError(error, 'INVALID_INPUT'))
      return undefined;
    throw error;
  }
}

/** The objects of a class that go with a key: by ID, and by label where the ID is missing or shared. */
export function companionsOf(
  token: Token,
  key: Pick<TokenObject, 'id' | 'label'>,
  objectClass: 'private-key' | 'public-key' | 'certificate',
): TokenObject[] {
  if (key.id === '') return findObjects(token, objectClass, { label: key.label }).filter(({ id }) => id === '');
  const sameId = findObjects(token, objectClass, { id: key.id });
  // A stop between the two updates of a new key's ID leaves only the label to pair its halves.
  if (sameId.length === 0 && objectClass === 'public-key' && isUnfinishedKey(key))
    return findObjects(token, objectClass, { label: key.label });
  const sameLabel = sameId.filter(({ label }) => label === key.label);
  return sameLabel.length > 0 ? sameLabel : sameId;
}

/** The public half of a private key, from the key itself, its public key object or its certificate. */
export function publicKeyOf(token: Token, key: TokenObject): PublicKey | undefined {
  return token.session.fact(key.handle, 'public key', () => searchPublicKey(token, key));
}

function searchPublicKey(token: Token, key: TokenObject): PublicKey | undefined {
  const { session } = token;
  const own = readPublicKey(session, key.handle);
  if (own) return own;
  const [publicObject, ...rivals] = companionsOf(token, key, 'public-key');
  const paired = publicObject && rivals.length === 0 ? readPublicKey(session, publicObject.handle) : undefined;
  return (
    paired ??
    unlessUnreadable(() => {
      const spki = session.read(key.handle, 'CKA_PUBLIC_KEY_INFO');
      if (spki?.length) return parsePublicKey(spki);
      const [certificate] = companionsOf(token, key, 'certificate');
      const value = certificate && session.read(certificate.handle, 'CKA_VALUE');
      return value && parsePublicKey(parseCertificate(value).spki);
    })
  );
}
