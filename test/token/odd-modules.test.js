// SoftHSM2, altered to behave as other modules are known to.
import { createECDH, createHash, verify } from 'node:crypto';
import { inspect } from 'node:util';
import { beforeEach, describe, expect, test } from 'vitest';
import { findKey, findPublicKey, generateKey, listKeys, tokenSigner, withToken } from '../../src/index.js';
import { ck } from '../../src/token/constants.js';
import { RETURN_CODES, tokenError } from '../../src/token/return-codes.js';
import { alterModule, failWith } from '../support/faults.js';
import { PIN, workspace } from '../support/workspace.js';

let w;
beforeEach(() => {
  w = workspace().addToken();
});

const onToken = (work) => withToken({ pin: PIN }, work);
const message = Buffer.from('message');

function replaceAttribute(type, replace) {
  return alterModule({
    C_GetAttributeValue: (real, ...args) =>
      real(...args).map((attribute) =>
        attribute.type === type ? { type, value: replace(attribute.value) } : attribute,
      ),
  });
}

describe('a token that offers one ECDSA mechanism', () => {
  /** SoftHSM2 has only the raw one, so the others are played by hashing here. */
  async function signWithOnly(offered) {
    await onToken((token) => generateKey(token, { type: 'ec:P-256', label: 'k' }));
    const used = [];
    alterModule({
      C_GetMechanismList: () => [offered],
      C_GetMechanismInfo: (real, slot) => real(slot, ck.CKM_ECDSA),
      C_SignInit: (real, session, { mechanism }, key) => (
        used.push(mechanism),
        real(session, { mechanism: ck.CKM_ECDSA }, key)
      ),
      C_Sign: (real, session, data, out) =>
        real(session, offered === ck.CKM_ECDSA ? data : createHash('sha256').update(data).digest(), out),
    });
    const signature = await onToken(async (token) => tokenSigner(token, await findKey(token)).sign(message));
    return { used, valid: verify('sha256', message, w.ok('key public').stdout, signature) };
  }

  test.each(['CKM_ECDSA', 'CKM_ECDSA_SHA256'])('signs with %s', async (name) => {
    expect(await signWithOnly(ck[name])).toEqual({ used: [ck[name]], valid: true });
  });

  test('is refused with only the SHA-1 form, never downgraded', async () => {
    await expect(signWithOnly(ck.CKM_ECDSA_SHA1)).rejects.toMatchObject({
      code: 'NOT_SUPPORTED',
      message: expect.stringContaining('ecdsa-sha256'),
    });
  });
});

describe('public keys', () => {
  test('a point that starts 04 3f is the same key, bare or wrapped', async () => {
    const ecdh = createECDH('prime256v1');
    while (ecdh.generateKeys()[1] !== 0x3f);
    const point = ecdh.getPublicKey();
    w.ok('key generate ec:P-256 --label k');
    for (const value of [point, Buffer.concat([Buffer.of(4, 65), point])]) {
      const restore = replaceAttribute(ck.CKA_EC_POINT, () => value);
      expect((await onToken(findPublicKey)).publicKey.keyBytes).toEqual(point);
      restore();
    }
  });

  test.each([
    'prime256v1',
    'secp384r1',
    'secp521r1',
    'secp256k1',
    'brainpoolP256r1',
    'brainpoolP384r1',
    'brainpoolP512r1',
  ])('explicit parameters are mapped to %s', async (curve) => {
    w.ok(`key generate ec:${curve} --label k`);
    const explicit = w.attempt(`openssl ecparam -name ${curve} -param_enc explicit -outform DER`).bytes;
    replaceAttribute(ck.CKA_EC_PARAMS, () => explicit);
    const key = await onToken(findKey);
    expect(key.type).toBe(`ec:${curve}`);
    expect(key.publicKey.spki).toEqual(w.ok('key public --format der').bytes);
  });
});

describe('a new key', () => {
  test('is removed when the token left it readable', async () => {
    replaceAttribute(ck.CKA_SENSITIVE, () => Buffer.of(0));
    await expect(onToken((token) => generateKey(token, { type: 'ec:P-256', label: 'k' }))).rejects.toThrow(
      'can be read out',
    );
    expect(w.pkcs11Tool('-O')).toBe('');
  });

  test('is removed when its test signature is wrong', async () => {
    alterModule({ C_Sign: (real, ...args) => real(...args).reverse() });
    await expect(onToken((token) => generateKey(token, { type: 'ec:P-256', label: 'k' }))).rejects.toMatchObject({
      code: 'KEY_MISMATCH',
    });
    expect(w.pkcs11Tool('-O')).toBe('');
  });
});

describe('PINs', () => {
  test('a refused PIN is never sent again', async () => {
    let tries = 0;
    alterModule({ C_Login: (real, ...args) => (tries++, real(...args)) });
    await withToken({ pin: '999999' }, async (token) => {
      for (let round = 0; round < 3; round++)
        await expect(listKeys(token)).rejects.toMatchObject({ code: 'PIN_INCORRECT' });
      expect(inspect(token, { depth: 6 })).not.toContain('999999');
    });
    expect(tries).toBe(1);
  });

  test('a final try is spent only when confirmed', async () => {
    let tries = 0;
    alterModule({
      C_GetTokenInfo: (real, slot) => ({ ...real(slot), flags: real(slot).flags | ck.CKF_USER_PIN_FINAL_TRY }),
      C_Login: (real, ...args) => (tries++, real(...args)),
    });
    await expect(onToken(listKeys)).rejects.toMatchObject({ code: 'PIN_FINAL_TRY' });
    expect(tries).toBe(0);
    expect(await withToken({ pin: PIN, confirm: ({ kind }) => kind === 'final-try' }, listKeys)).toEqual([]);
  });
});

describe('return codes', () => {
  test('every one that pkcs11js knows has its own cause and a cure', () => {
    const known = Object.entries(ck).filter(([name]) => /^CKR_(?!OK|VENDOR)/.test(name));
    expect(known.length).toBeGreaterThan(80);
    for (const [name, code] of known) {
      const error = tokenError(Object.assign(new Error(name), { code }), 'C_Sign');
      expect(error.message).toBe(`${RETURN_CODES[name][2]} (${name} from C_Sign)`);
      expect(error.hint).toMatch(/\w.*\.$/);
    }
  });

  test('reach the caller as our error', async () => {
    alterModule({ C_GenerateKeyPair: () => failWith('CKR_DEVICE_MEMORY') });
    await expect(onToken((token) => generateKey(token, { type: 'ed25519', label: 'k' }))).rejects.toMatchObject({
      code: 'TOKEN_FULL',
    });
  });
});
