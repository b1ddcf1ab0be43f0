import type { KeyPair } from 'pkcs11js';
import { TokensmithError } from '../errors.js';
import { formatKeyType, isSecretKeyType, type KeyType, parseKeyType } from '../formats/key-type.js';
import { ck } from './constants.js';
import { checkKeyFits, requireAbility } from './devices/limits.js';
import { requireDkek } from './dkek/shares.js';
import { derivedId } from './edit/ids.js';
import { checkHoldsSecretKeys, generateSecretKey } from './edit/secret-keys.js';
import { checkRoom, explainFullCard, withRollback } from './edit/writes.js';
import { checkKeyIsNew, keyPairAttributes, type KeySettings, usageFor } from './key-settings.js';
import { findKey, requirePublicKey, type TokenKey } from './keys.js';
import { checkLabel, parseId } from './objects.js';
import { acceptKey } from './prove-key.js';
import { isUnfinishedKey, provisionalId } from './provisional-id.js';
import { companionsOf, curveParameters } from './public-keys.js';
import type { Token } from './token.js';

export interface GenerateKeyOptions extends KeySettings {
  /** `rsa:3072`, `ec:P-256`, `ed25519`, `aes:256`, … */
  type: string;
}

const GENERATORS = {
  rsa: ck.CKM_RSA_PKCS_KEY_PAIR_GEN,
  ec: ck.CKM_EC_KEY_PAIR_GEN,
  ed25519: ck.CKM_EC_EDWARDS_KEY_PAIR_GEN,
};
const RSA_EXPONENT = Buffer.of(1, 0, 1);

/** The checks that need no login, so that they can run on a blank token. */
export function checkCanGenerate(token: Token, options: GenerateKeyOptions): KeyType {
  const type = parseKeyType(options.type);
  checkLabel(options.label);
  if (options.id !== undefined) parseId(options.id);
  requireAbility(token.device, 'generate keys');
  checkKeyFits(token.device, type, options);
  if (isSecretKeyType(type)) {
    checkHoldsSecretKeys(token, type, options);
    return type;
  }
  usageFor(type, options.usage);
  const limits = token.mechanism(GENERATORS[type.algorithm], ck.CKF_GENERATE_KEY_PAIR);
  const bits = type.algorithm === 'rsa' ? type.bits : type.algorithm === 'ec' ? type.curve.bits : undefined;
  const fits =
    limits &&
    (bits === undefined || limits.maxKeySize === 0 || (bits >= limits.minKeySize && bits <= limits.maxKeySize));
  if (fits) return type;
  const range = limits ? `: its sizes are ${limits.minKeySize} to ${limits.maxKeySize} bits` : '';
  throw new TokensmithError(
    'NOT_SUPPORTED',
    `This ${token.device.title} cannot generate ${formatKeyType(type)} keys${range}`,
    {
      hint: 'Choose another key type. `tokensmith token show` lists what the token offers.',
    },
  );
}

/** Every check of `generateKey`, without the key. */
export async function checkGenerateKey(token: Token, options: GenerateKeyOptions): Promise<KeyType> {
  const type = checkCanGenerate(token, options);
  if (token.info.dkek?.shares) requireDkek(token.info, 'A key made now could not be backed up');
  await token.login();
  checkRoom(token, 3);
  checkKeyIsNew(token, { id: options.id, label: options.allowSameLabel ? undefined : options.label });
  return type;
}

/** Generates a key on the token and proves it with one operation. A key that fails is removed again. */
export async function generateKey(token: Token, options: GenerateKeyOptions): Promise<TokenKey> {
  const type = await checkGenerateKey(token, options);
  if (isSecretKeyType(type)) return generateSecretKey(token, type, options);
  const id = options.id === undefined ? provisionalId() : parseId(options.id);
  const { publicKey, privateKey } = keyPairAttributes(type, options, id);
  const shape =
    type.algorithm === 'rsa'
      ? { CKA_MODULUS_BITS: type.bits, CKA_PUBLIC_EXPONENT: RSA_EXPONENT }
      : { CKA_EC_PARAMS: curveParameters(type) };
  let pair: KeyPair;
  try {
    pair = token.session.generateKeyPair(GENERATORS[type.algorithm], { ...publicKey, ...shape }, privateKey);
  } catch (error) {
    throw explainFullCard(token, error);
  }
  return withRollback(token, [pair.publicKey, pair.privateKey], async () =>
    finishKey(token, await findKey(token, { id: id.toString('hex') }), options),
  );
}

/** The steps after generation. They can be run again on a key whose generation was interrupted. */
export async function finishKey(token: Token, key: TokenKey, settings: KeySettings): Promise<TokenKey> {
  const { session } = token;
  const [publicObject] = companionsOf(token, key, 'public-key');
  if (!isUnfinishedKey(key)) {
    await acceptKey(token, key, settings);
    return key;
  }
  const hasFinalId = publicObject && !isUnfinishedKey(publicObject);
  const id = hasFinalId ? publicObject.id : derivedId(token, requirePublicKey(key));
  await acceptKey(token, { ...key, id }, settings);
  if (publicObject) session.update(publicObject.handle, { CKA_ID: parseId(id) });
  session.update(key.handle, { CKA_ID: parseId(id) });
  return findKey(token, { id, label: key.label });
}
