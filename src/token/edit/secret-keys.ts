/** AES and 3DES keys. */
import { createCipheriv, randomBytes } from 'node:crypto';
import { TokensmithError } from '../../errors.js';
import type { SecretKeyFile } from '../../formats/key-files.js';
import { formatKeyType, type SecretKeyType } from '../../formats/key-type.js';
import { ck } from '../constants.js';
import { checkKeyFits } from '../devices/limits.js';
import { checkKeyIsNew, checkProtection, type KeySettings, needsPinEachTime, usageFor } from '../key-settings.js';
import { findKey, type TokenKey } from '../keys.js';
import { parseId } from '../objects.js';
import { failedTest } from '../prove-key.js';
import type { Attributes } from '../session.js';
import type { Token } from '../token.js';
import { carryOut, type EditOptions, type ObjectChange, withRollback } from './writes.js';

const ALGORITHMS = {
  aes: { keyType: ck.CKK_AES, generator: ck.CKM_AES_KEY_GEN, cipher: ck.CKM_AES_ECB },
  des3: { keyType: ck.CKK_DES3, generator: ck.CKM_DES3_KEY_GEN, cipher: ck.CKM_DES3_ECB },
};
const ZERO_BLOCK = Buffer.alloc(16);
const CHECK_VALUE_BYTES = 3;

export function checkHoldsSecretKeys(token: Token, type: SecretKeyType, settings: KeySettings): void {
  usageFor(type, settings.usage);
  checkKeyFits(token.device, type, settings);
  if (needsPinEachTime(settings)) {
    throw new TokensmithError('NOT_SUPPORTED', 'PKCS#11 asks for the PIN at each use only for private keys', {
      hint: 'Leave that setting out for a secret key.',
    });
  }
  if (token.mechanism(ALGORITHMS[type.algorithm].generator, ck.CKF_GENERATE)) return;
  throw new TokensmithError('NOT_SUPPORTED', `This ${token.device.title} holds no ${formatKeyType(type)} keys`, {
    hint: 'Use an RSA key to encrypt. `tokensmith token show` lists what the token offers.',
  });
}

export function secretKeyAttributes(type: SecretKeyType, settings: KeySettings, id: Buffer): Attributes {
  const usage = usageFor(type, settings.usage);
  return {
    CKA_KEY_TYPE: ALGORITHMS[type.algorithm].keyType,
    CKA_TOKEN: true,
    CKA_LABEL: settings.label,
    CKA_ID: id,
    CKA_PRIVATE: !settings.insecure,
    CKA_SENSITIVE: true,
    CKA_EXTRACTABLE: settings.extractable ?? false,
    CKA_ENCRYPT: usage.includes('decrypt'),
    CKA_DECRYPT: usage.includes('decrypt'),
    CKA_WRAP: usage.includes('unwrap'),
    CKA_UNWRAP: usage.includes('unwrap'),
    CKA_SIGN: usage.includes('sign'),
    CKA_VERIFY: usage.includes('sign'),
    CKA_DERIVE: false,
  };
}

/** The usual key check value: the start of an encrypted block of zeros. `undefined` for a key that may not encrypt. */
export function checkValueOf(token: Token, key: TokenKey): Buffer | undefined {
  if (!token.session.readFlag(key.handle, 'CKA_ENCRYPT')) return undefined;
  const { cipher } = ALGORITHMS[key.type === 'des3' ? 'des3' : 'aes'];
  return token.session.encrypt(key.handle, { mechanism: cipher }, ZERO_BLOCK).subarray(0, CHECK_VALUE_BYTES);
}

function checkValueOfFile({ type, key }: SecretKeyFile): Buffer {
  const cipher = createCipheriv(type.algorithm === 'aes' ? `aes-${type.bits}-ecb` : 'des-ede3', key, null);
  return cipher.update(ZERO_BLOCK).subarray(0, CHECK_VALUE_BYTES);
}

function idFor({ id }: KeySettings): Buffer {
  return id === undefined ? randomBytes(20) : parseId(id);
}

/** After the checks of `generateKey`. */
export function generateSecretKey(token: Token, type: SecretKeyType, settings: KeySettings): Promise<TokenKey> {
  const id = idFor(settings);
  const handle = token.session.generateKey(ALGORITHMS[type.algorithm].generator, {
    ...secretKeyAttributes(type, settings, id),
    CKA_VALUE_LEN: type.algorithm === 'aes' ? type.bits / 8 : undefined,
  });
  return withRollback(token, [handle], async () => {
    const key = await findKey(token, { id: id.toString('hex') });
    checkProtection(token, key, settings);
    checkValueOf(token, key);
    return key;
  });
}

export async function importSecretKey(
  token: Token,
  file: SecretKeyFile,
  options: KeySettings & EditOptions,
): Promise<ObjectChange[]> {
  const { label } = options;
  checkHoldsSecretKeys(token, file.type, options);
  if (file.hasSurplus)
    token.interaction.onWarning?.(`Only the first ${file.type.bits / 8} bytes of ${file.source} are used.`);
  await token.login();
  const id = idFor(options).toString('hex');
  checkKeyIsNew(token, { id, label: options.allowSameLabel ? undefined : label });
  const attributes = { ...secretKeyAttributes(file.type, options, parseId(id)), CKA_VALUE: file.key.export() };
  return carryOut(token, [{ action: 'create', class: 'secret-key', label, id, attributes }], options, async () => {
    const key = await findKey(token, { id });
    checkProtection(token, key, options);
    if (checkValueOf(token, key)?.equals(checkValueOfFile(file)) === false) throw failedTest(key);
  });
}
