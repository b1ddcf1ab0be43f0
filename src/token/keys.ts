import { TokensmithError } from '../errors.js';
import { certifies } from '../formats/certificate.js';
import { formatKeyType } from '../formats/key-type.js';
import { type PublicKey, samePublicKey } from '../formats/public-key.js';
import { quoted } from '../formats/text.js';
import { listCertificates } from './certificates.js';
import { ck } from './constants.js';
import { exactlyOne, findObjects, type ObjectSelector, type TokenObject } from './objects.js';
import { publicKeyOf, readPublicKey } from './public-keys.js';
import { readNote } from './record/notes.js';
import type { Token } from './token.js';

/** Each use, with the attribute that allows it on the private key and on the public key. */
export const USAGE_ATTRIBUTES = {
  sign: ['CKA_SIGN', 'CKA_VERIFY'],
  decrypt: ['CKA_DECRYPT', 'CKA_ENCRYPT'],
  unwrap: ['CKA_UNWRAP', 'CKA_WRAP'],
  derive: ['CKA_DERIVE', 'CKA_DERIVE'],
} as const;
export type KeyUsage = keyof typeof USAGE_ATTRIBUTES;
export const TOKEN_KEY_USAGES = Object.keys(USAGE_ATTRIBUTES) as KeyUsage[];

/** What can be said about a key, as plain data. */
export interface KeyInfo {
  class: TokenObject['class'];
  label: string;
  id: string;
  /** As `parseKeyType` reads it, or `unknown`. */
  type: string;
  usage: KeyUsage[];
  sensitive: boolean;
  extractable: boolean;
  neverExtractable: boolean;
  generatedOnToken: boolean;
  /** The PIN is needed for each use. */
  alwaysAuthenticate: boolean;
  uri: string;
}

/** A private or secret key. */
export interface TokenKey extends TokenObject, KeyInfo {
  publicKey: PublicKey | undefined;
}

export function readKey(token: Token, object: TokenObject): TokenKey {
  const flag = (name: Parameters<Token['session']['readFlag']>[1]): boolean =>
    token.session.readFlag(object.handle, name);
  const publicKey = object.class === 'private-key' ? publicKeyOf(token, object) : undefined;
  return {
    ...object,
    publicKey,
    type: publicKey ? formatKeyType(publicKey) : secretKeyType(token, object),
    usage: TOKEN_KEY_USAGES.filter((usage) => flag(USAGE_ATTRIBUTES[usage][0])),
    sensitive: token.device.hasDkek ?? flag('CKA_SENSITIVE'),
    extractable: flag('CKA_EXTRACTABLE'),
    neverExtractable: flag('CKA_NEVER_EXTRACTABLE'),
    generatedOnToken: flag('CKA_LOCAL'),
    alwaysAuthenticate: flag('CKA_ALWAYS_AUTHENTICATE'),
  };
}

function secretKeyType(token: Token, object: TokenObject): string {
  const keyType = token.session.readNumber(object.handle, 'CKA_KEY_TYPE');
  if (keyType === ck.CKK_AES) {
    const bits = (token.session.readNumber(object.handle, 'CKA_VALUE_LEN') ?? 0) * 8 || readNote(token, object).bits;
    return bits === undefined ? 'aes' : `aes:${bits}`;
  }
  return keyType === ck.CKK_DES3 ? 'des3' : 'unknown';
}

export function describeKey(key: TokenKey): KeyInfo {
  const { label, id, type, usage, uri } = key;
  const { sensitive, extractable, neverExtractable, generatedOnToken, alwaysAuthenticate } = key;
  const protection = { sensitive, extractable, neverExtractable, generatedOnToken, alwaysAuthenticate };
  return { class: key.class, label, id, type, usage, ...protection, uri };
}

/** Private and secret keys. Logs in. */
export async function listKeys(token: Token, selector: ObjectSelector = {}): Promise<TokenKey[]> {
  await token.login();
  return [...findObjects(token, 'private-key', selector), ...findObjects(token, 'secret-key', selector)].map((object) =>
    readKey(token, object),
  );
}

/** The one key that the selector means; with an empty selector, the only key. Logs in. */
export async function findKey(token: Token, selector: ObjectSelector = {}): Promise<TokenKey> {
  return exactlyOne(token, await listKeys(token, selector), selector, 'key', 'key list');
}

/** As `findKey`, but a public key that is on the token without its private key counts too. */
export async function findKeyOrPublicKey(token: Token, selector: ObjectSelector): Promise<TokenObject> {
  const keys = await listKeys(token, selector);
  const candidates = keys.length > 0 ? keys : findObjects(token, 'public-key', selector);
  return exactlyOne(token, candidates, selector, 'key', 'key list');
}

export function requirePublicKey(key: TokenKey): PublicKey {
  if (key.publicKey) return key.publicKey;
  if (key.class === 'secret-key') {
    throw new TokensmithError(
      'UNSUPPORTED_ALGORITHM',
      `Key ${quoted(key.label)} is a secret key, and a key pair is needed`,
      { hint: 'Choose an RSA, EC or Ed25519 key.' },
    );
  }
  throw new TokensmithError(
    'OBJECT_NOT_FOUND',
    `The public half of key ${quoted(key.label)} is not on the token, or is of an unsupported type`,
    {
      hint: 'Store its certificate or public key under the same ID.',
    },
  );
}

/** Asks for the PIN only when no public key object answers. */
export async function findPublicKey(
  token: Token,
  selector: ObjectSelector = {},
): Promise<{ label: string; id: string; publicKey: PublicKey }> {
  const [object, ...others] = findObjects(token, 'public-key', selector);
  const publicKey = object && others.length === 0 ? readPublicKey(token.session, object.handle) : undefined;
  if (object && publicKey) return { label: object.label, id: object.id, publicKey };
  if (object && others.length > 0) exactlyOne(token, [object, ...others], selector, 'key', 'key list');
  const key = await findKey(token, selector);
  return { label: key.label, id: key.id, publicKey: requirePublicKey(key) };
}

/** The private key of a public key, whatever it is called now. `hint` only shortens the search. Logs in. */
export async function findKeyByPublicKey(
  token: Token,
  publicKey: PublicKey,
  hint?: ObjectSelector,
): Promise<TokenKey | undefined> {
  await token.login();
  const search = (selector?: ObjectSelector): TokenObject | undefined =>
    findObjects(token, 'private-key', selector).find((object) => {
      const candidate = publicKeyOf(token, object);
      return candidate !== undefined && samePublicKey(candidate, publicKey);
    });
  const object = (hint && search(hint)) ?? search();
  return object && readKey(token, object);
}

/** Whether the token shows a public key object or a certificate of this key, which needs no PIN. */
export function showsPublicKey(token: Token, publicKey: PublicKey): boolean {
  const { session } = token;
  const isIt = (candidate: PublicKey | undefined): boolean =>
    candidate !== undefined && samePublicKey(candidate, publicKey);
  return (
    findObjects(token, 'public-key').some(({ handle }) => isIt(readPublicKey(session, handle))) ||
    listCertificates(token).some(({ certificate }) => certifies(certificate, publicKey))
  );
}
