/** What is asked of a new key, and the PKCS#11 attributes that say so. */
import { TokensmithError } from '../errors.js';
import { formatKeyType, type KeyPairType } from '../formats/key-type.js';
import { quoted } from '../formats/text.js';
import { type KeyUsage, TOKEN_KEY_USAGES, type TokenKey, USAGE_ATTRIBUTES } from './keys.js';
import { checkLabel, findObjects } from './objects.js';
import type { Attributes } from './session.js';
import type { Token } from './token.js';

export interface KeySettings {
  label: string;
  /** In hex. Default: derived from the public key, as OpenSC does. */
  id?: string | undefined;
  idStyle?: 'mozilla' | 'rfc2459' | undefined;
  /** Default: sign and decrypt for RSA, sign for the others. */
  usage?: readonly KeyUsage[] | undefined;
  /** Lets the key leave the token in a backup. */
  extractable?: boolean | undefined;
  /** The PIN is needed for each use. */
  alwaysAuthenticate?: boolean | undefined;
}

const POSSIBLE_USAGES: Record<KeyPairType['algorithm'], KeyUsage[]> = {
  rsa: ['sign', 'decrypt', 'unwrap'],
  ec: ['sign', 'derive'],
  ed25519: ['sign'],
};

export function usageFor(type: KeyPairType, wanted: readonly KeyUsage[] | undefined): KeyUsage[] {
  if (!wanted?.length) return type.algorithm === 'rsa' ? ['sign', 'decrypt'] : ['sign'];
  const possible = POSSIBLE_USAGES[type.algorithm];
  const impossible = wanted.find((usage) => !possible.includes(usage));
  if (impossible) {
    throw new TokensmithError('INVALID_INPUT', `An ${formatKeyType(type)} key cannot ${impossible}`, {
      hint: `Its usage can be: ${possible.join(', ')}.`,
    });
  }
  // Unwrapping is decrypting inside the token, and a key that can only unwrap could not be tested.
  return possible.filter((usage) => wanted.includes(usage) || (usage === 'decrypt' && wanted.includes('unwrap')));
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
    publicKey: { ...shared, ...usageAttributes(1), CKA_PRIVATE: false },
    privateKey: {
      ...shared,
      ...usageAttributes(0),
      CKA_PRIVATE: true,
      CKA_SENSITIVE: true,
      CKA_EXTRACTABLE: settings.extractable ?? false,
      CKA_ALWAYS_AUTHENTICATE: settings.alwaysAuthenticate ? true : undefined,
    },
  };
}

/** Tokens accept twins, and every later lookup would then be ambiguous. Needs a login. */
export function checkKeyIsNew(token: Token, { label, id }: Pick<KeySettings, 'label' | 'id'>): void {
  checkLabel(label);
  for (const selector of id === undefined ? [{ label }] : [{ id }, { label }]) {
    const [twin] = [...findObjects(token, 'private-key', selector), ...findObjects(token, 'secret-key', selector)];
    if (!twin) continue;
    const shared = 'id' in selector ? `ID ${twin.id}` : 'that label';
    throw new TokensmithError('OBJECT_EXISTS', `Key ${quoted(twin.label)} on ${token.name} already has ${shared}`, {
      hint: `Choose another ${'id' in selector ? 'ID' : 'label'}, or delete that key first.`,
    });
  }
}

/** Some modules ignore attributes without a word, so what protects a key is read back. */
export function checkProtection(token: Token, key: TokenKey, settings: KeySettings): void {
  if (key.sensitive && (!key.extractable || settings.extractable)) return;
  throw new TokensmithError(
    'NOT_SUPPORTED',
    `The ${token.name} made a key that can be read out, although it was told not to`,
    {
      hint: 'Use a token that protects its keys.',
    },
  );
}
