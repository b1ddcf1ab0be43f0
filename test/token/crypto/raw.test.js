import { constants, createHash, publicEncrypt, randomBytes, verify } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { toKeyObject } from '../../../src/formats/public-key.js';
import { digestInfo } from '../../../src/formats/signature.js';
import { decryptRaw, generateKey, openToken, signRaw } from '../../../src/index.js';
import { ck } from '../../../src/token/constants.js';
import { alterModule, failWith } from '../../support/faults.js';
import { PIN, workspace } from '../../support/workspace.js';

const message = Buffer.from('a message');
const digest = createHash('sha256').update(message).digest();
let token, rsa, ec;

beforeAll(async () => {
  workspace().addToken();
  token = await openToken({ pin: PIN });
  rsa = await generateKey(token, { type: 'rsa:2048', label: 'rsa', alwaysAuthenticate: true });
  ec = await generateKey(token, { type: 'ec:P-256', label: 'ec' });
});
afterAll(() => token.close());

const encrypt = (options, data = message) => publicEncrypt({ key: toKeyObject(rsa.publicKey), ...options }, data);

test('RSA signs a DigestInfo, and the same block padded by the caller', async () => {
  const signature = await signRaw(token, rsa, digestInfo('sha256', digest));
  expect(verify('sha256', message, toKeyObject(rsa.publicKey), signature)).toBe(true);
  const block = encrypt({ padding: constants.RSA_NO_PADDING }, signature);
  expect(await signRaw(token, rsa, block, 'none')).toEqual(signature);
});

test('RSA signs and decrypts any block below the modulus', async () => {
  const block = Buffer.concat([Buffer.alloc(2), randomBytes(254)]);
  const unpadded = { padding: constants.RSA_NO_PADDING };
  expect(encrypt(unpadded, await signRaw(token, rsa, block, 'none'))).toEqual(block);
  expect(await decryptRaw(token, rsa, encrypt(unpadded, block), { scheme: 'none' })).toEqual(block);
  await expect(signRaw(token, rsa, Buffer.alloc(256, 0xff), 'none')).rejects.toThrow('below the modulus');
  await expect(signRaw(token, rsa, digest, 'none')).rejects.toThrow('exactly 256 bytes');
  await expect(signRaw(token, rsa, Buffer.alloc(246))).rejects.toThrow('1 to 245 bytes');
});

test('ECDSA gives r and s', async () => {
  const key = { key: toKeyObject(ec.publicKey), dsaEncoding: 'ieee-p1363' };
  expect(verify('sha256', message, key, await signRaw(token, ec, digest))).toBe(true);
});

test('a faulty RSA signature is not let out', async () => {
  alterModule({ C_Sign: (real, ...args) => real(...args).fill(7, 100, 110) });
  await expect(signRaw(token, rsa, digest)).rejects.toMatchObject({ code: 'KEY_MISMATCH' });
});

test.each(['sha1', 'sha224', 'sha256', 'sha384', 'sha512'])('OAEP with %s is decrypted', async (hash) => {
  for (const data of [message, Buffer.of(0, 1, 0), randomBytes(254 - 2 * createHash(hash).digest().length)]) {
    expect(await decryptRaw(token, rsa, encrypt({ oaepHash: hash }, data), { scheme: 'oaep', hash })).toEqual(data);
  }
});

test.each(['sha1', 'sha256'])('an OAEP label must match, with %s', async (hash) => {
  const label = Buffer.from('label');
  const block = encrypt({ oaepHash: hash, oaepLabel: label });
  expect(await decryptRaw(token, rsa, block, { scheme: 'oaep', hash, label })).toEqual(message);
  await expect(decryptRaw(token, rsa, block, { scheme: 'oaep', hash })).rejects.toThrow('cannot be decrypted');
});

test('every wrong block gets the same answer', async () => {
  const oaep = { scheme: 'oaep', hash: 'sha256' };
  const good = await decryptRaw(token, rsa, encrypt({ oaepHash: 'sha256' }), { scheme: 'none' });
  const changed = [0, 1, 40, 255].map((index) =>
    encrypt(
      { padding: constants.RSA_NO_PADDING },
      good.map((byte, at) => (at === index ? byte ^ 1 : byte)),
    ),
  );
  for (const block of [...changed, Buffer.alloc(256, 0xff), encrypt({ oaepHash: 'sha1' })]) {
    await expect(decryptRaw(token, rsa, block, oaep)).rejects.toMatchObject({
      code: 'DECRYPTION_FAILED',
      message: 'The data cannot be decrypted with key "rsa"',
    });
  }
});

test('a token with neither this OAEP hash nor raw RSA says so', async () => {
  alterModule({
    C_DecryptInit: (real, session, mechanism, key) =>
      mechanism.mechanism === ck.CKM_RSA_X_509 ? failWith('CKR_MECHANISM_INVALID') : real(session, mechanism, key),
  });
  const decrypting = decryptRaw(token, rsa, encrypt({ oaepHash: 'sha256' }), { scheme: 'oaep', hash: 'sha256' });
  await expect(decrypting).rejects.toMatchObject({ code: 'NOT_SUPPORTED' });
});
