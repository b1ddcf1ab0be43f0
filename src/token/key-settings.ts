/** What is asked of a new key, and the PKCS#11 attributes that say so. */
import { TokensmithError } from '../errors.js';
import { certifiedKey } from '../formats/certificate.js';
import { formatKeyType, isSecretKeyType, type KeyPairType, type KeyType } from '../formats/key-type.js';
import { type PublicKey, samePublicKey } from '../formats/public-key.js';
import { chooseAlgorithm } from '../formats/signature.js';
import { quoted } from '../formats/text.js';
import { listCertificates } from './certificates.js';
import { describeObject } from './edit/writes.js';
import { type KeyUsage, TOKEN_KEY_USAGES, type TokenKey, USAGE_ATTRIBUTES } from './keys.js';
import { checkLabel, findObjects, type ObjectSelector } from './objects.js';
import { readPublicKey } from './public-keys.js';
import type { ObjectNote } from './record/model.js';
import type { Attributes } from './session.js';
import { chooseMechanism } from './signer.js';
import type { Token } from './token.js';

export interface KeySettings extends Omit<ObjectNote, 'bits'> {
  label: string;
  /** In hex. Default: derived from the public key, as OpenSC does. */
  id?: string | undefined;
  /** Of the public key object. Default: the same label. */
  publicLabel?: string | undefined;
  /** Accept a label that another key has, as pkcs15-init does. The keys are then told apart by ID. */
  allowSameLabel?: boolean | undefined;
  /** Default: sign and decrypt for RSA, decrypt (and encrypt) for secret keys, sign for the others. */
  usage?: readonly KeyUsage[] | undefined;
  /** Lets the key leave the token in a backup. */
  extractable?: boolean | undefined;
  /** The PIN is needed for each use. */
  alwaysAuthenticate?: boolean | undefined;
  /** The key needs no PIN at all. */
  insecure?: boolean | undefined;
}

const POSSIBLE_USAGES: Record<KeyType['algorithm'], KeyUsage[]> = {
  rsa: ['sign', 'decrypt', 'unwrap'],
  ec: ['sign', 'derive'],
  ed25519: ['sign'],
  aes: ['sign', 'decrypt', 'unwrap'],
  des3: ['sign', 'decrypt', 'unwrap'],
};

export function usageFor(type: KeyType, wanted: readonly KeyUsage[] | undefined): KeyUsage[] {
  if (!wanted?.length && isSecretKeyType(type)) return ['decrypt'];
  if (!wanted?.length) return type.algorithm === 'rsa' ? ['sign', 'decrypt'] : ['sign'];
  const possible = POSSIBLE_USAGES[type.algorithm];
  const impossible = wanted.find((usage) => !possible.includes(usage));
  if (impossible) {
    throw new TokensmithError('INVALID_INPUT', `An ${formatKeyType(type)} key cannot ${impossible}`, {
      hint: `Its usage can be: ${possible.join(', ')}.`,
    });
  }
  // An RSA key that can only unwrap could not be tested. A secret key that does both would reveal what it wraps.
  const alsoDecrypts = type.algorithm === 'rsa' && wanted.includes('unwrap');
  return possible.filter((usage) => wanted.includes(usage) || (usage === 'decrypt' && alsoDecrypts));
}

/** Refuses a key that the token could store but never use. */
export function checkCanUse(token: Token, key: PublicKey, usage: readonly KeyUsage[]): void {
  if (usage.includes('sign')) chooseMechanism(token, chooseAlgorithm(key));
}

/** PKCS#11 cannot count uses, so any user consent means every use. */
export function needsPinEachTime({ alwaysAuthenticate = false, userConsent = 0 }: Omit<KeySettings, 'label'>): boolean {
  return alwaysAuthenticate || userConsent > 0;
}

/** Every usage is set outright, because modules differ in their defaults. */
export function keyPairAttributes(
  type: KeyPairType,
  settings: KeySettings,
  id: Buffer,
): { publicKey: Attributes; privateKey: Attributes } {
  const usage = usageFor(type, settings.usage);
  const usageAttributes = (side: 0 | 1): Attributes =>
    Object.fromEntries(TOKEN_KEY_USAGES.map((use) => [USAGE_ATTRIBUTES[use][side], usage.includes(use)]));
  const shared = { CKA_TOKEN: true, CKA_LABEL: settings.label, CKA_ID: id };
  return {
    publicKey: {
      ...shared,
      ...usageAttributes(1),
      CKA_PRIVATE: false,
      CKA_LABEL: settings.publicLabel ?? settings.label,
    },
    privateKey: {
      ...shared,
      ...usageAttributes(0),
      CKA_PRIVATE: !settings.insecure,
      CKA_SENSITIVE: true,
      CKA_EXTRACTABLE: settings.extractable ?? false,
      CKA_ALWAYS_AUTHENTICATE: needsPinEachTime(settings) ? true : undefined,
    },
  };
}

/**
 * Tokens accept twins, and every later lookup would then be ambiguous. A public key or certificate may have the ID
 * only if it is of `publicKey`. Needs a login.
 */
export function checkKeyIsNew(token: Token, { label, id }: ObjectSelector, publicKey?: PublicKey): void {
  if (label !== undefined) checkLabel(label);
  for (const selector of [...(id === undefined ? [] : [{ id }]), ...(label === undefined ? [] : [{ label }])]) {
    const [twin] = [...findObjects(token, 'private-key', selector), ...findObjects(token, 'secret-key', selector)];
    if (!twin) continue;
    const shared = 'id' in selector ? `ID ${twin.id}` : 'that label';
    throw new TokensmithError('OBJECT_EXISTS', `Key ${quoted(twin.label)} on ${token.name} already has ${shared}`, {
      hint: `Choose another ${'id' in selector ? 'ID' : 'label'}, or delete that key first.`,
    });
  }
  if (id === undefined) return;
  const isOwn = (other: PublicKey | undefined): boolean =>
    Boolean(publicKey && other && samePublicKey(other, publicKey));
  const [stranger] = [
    ...findObjects(token, 'public-key', { id }).filter(({ handle }) => !isOwn(readPublicKey(token.session, handle))),
    ...listCertificates(token, { id }).filter(({ certificate }) => !isOwn(certifiedKey(certificate))),
  ];
  if (!stranger) return;
  throw new TokensmithError(
    'KEY_MISMATCH',
    `The ${describeObject(stranger)} has ID ${stranger.id}, and is of another key`,
    {
      hint: 'Choose another ID, or delete that object first.',
    },
  );
}

/** Some modules ignore attributes without a word, so what protects a key is read back. */
export function checkProtection(token: Token, key: TokenKey, settings: KeySettings): void {
  // Its keys never leave it in the clear, and OpenSC reports their attributes wrongly until the next start.
  if (token.device.hasDkek) return;
  if (settings.insecure && token.session.readFlag(key.handle, 'CKA_PRIVATE')) {
    throw new TokensmithError('NOT_SUPPORTED', `This ${token.device.title} puts every key behind its PIN`, {
      hint: 'Leave --insecure out.',
    });
  }
  if (settings.insecure)
    token.interaction.onWarning?.(`Whoever holds the token can use key ${quoted(key.label)}: it needs no PIN.`);
  if (key.sensitive && (!key.extractable || settings.extractable)) return;
  throw new TokensmithError(
    'NOT_SUPPORTED',
    `The ${token.name} made a key that can be read out, although it was told not to`,
    {
      hint: 'Use a token that protects its keys.',
    },
  );
}
