import { createHash, X509Certificate } from 'node:crypto';
import { beforeEach, describe, expect, test } from 'vitest';
import { PIN, SOFTHSM, workspace } from '../support/workspace.js';

let w;
beforeEach(() => {
  w = workspace().addToken();
});

const sha1 = (bytes) => createHash('sha1').update(bytes).digest('hex');

describe('key generate', () => {
  test.each([
    ['rsa:2048', 'rsa:2048', 'Public-Key: (2048 bit)'],
    ['rsa/3072', 'rsa:3072', 'Public-Key: (3072 bit)'],
    ['rsa-4096', 'rsa:4096', 'Public-Key: (4096 bit)'],
    ['ec:P-256', 'ec:prime256v1', 'NIST CURVE: P-256'],
    ['ec:secp384r1', 'ec:secp384r1', 'NIST CURVE: P-384'],
    ['ec:P-521', 'ec:secp521r1', 'NIST CURVE: P-521'],
    ['ed25519', 'ed25519', 'ED25519 Public-Key'],
  ])('%s is protected, and its request verifies', (typed, type, shown) => {
    const key = w.json(`key generate ${typed} --label k`);
    expect(key).toMatchObject({ type, sensitive: true, extractable: false });
    expect(w.pkcs11Tool('-O --type privkey')).toMatch(/Access: +sensitive, always sensitive, never extractable, local/);

    w.ok(
      'key csr --key k --subject /O=Example/CN=k --san DNS:a.example,IP:192.0.2.1 --san email:k@example.org --out k.csr',
    );
    const { stdout, stderr } = w.attempt('openssl req -in k.csr -verify -noout -text');
    expect(stderr).toContain('verify OK');
    expect(stdout).toContain(shown);
    expect(stdout).toContain('DNS:a.example, IP Address:192.0.2.1, email:k@example.org');
    expect(w.ok('key public --key k').stdout).toBe(w.tool('openssl req -in k.csr -noout -pubkey'));
  });

  test('derives IDs as OpenSC does: from the modulus, or from x', () => {
    const rsa = w.json('key generate rsa:2048 --label rsa');
    const ec = w.json('key generate ec:P-521 --label ec');
    const jwk = (label) => JSON.parse(w.ok(`key public --key ${label} --format jwk`).stdout);
    expect(rsa.id).toBe(sha1(Buffer.from(jwk('rsa').n, 'base64url')));
    expect(ec.id).toBe(sha1(Buffer.from(jwk('ec').x, 'base64url')));
    expect(w.pkcs11Tool('-O').match(new RegExp(`ID: +${ec.id}`, 'g'))).toHaveLength(2);
  });

  test('makes no twin of an ID or a label, and never pads an ID', () => {
    w.ok('key generate ec:P-256 --label a --id 01');
    expect(w.failure('key generate ec:P-256 --label b --id 01')).toMatchObject({ status: 1, code: 'OBJECT_EXISTS' });
    expect(w.failure('key generate ec:P-256 --label a')).toMatchObject({ status: 1, code: 'OBJECT_EXISTS' });
    expect(w.failure('key generate ec:P-256 --label c --id 123')).toMatchObject({
      status: 2,
      message: expect.stringContaining('odd number'),
    });
    expect(w.json('key list').map(({ id }) => id)).toEqual(['01']);
  });

  test('refuses weak RSA and impossible usages, and a dry run makes nothing', () => {
    expect(w.failure('key generate rsa:1024 --label k').message).toContain('under 2048 bits');
    expect(w.failure('key generate ed25519 --label k --usage decrypt').message).toContain('cannot decrypt');
    expect(w.ok('key generate ec:P-256 --label k --dry-run').stdout).toContain('Would generate');
    expect(w.json('key list')).toEqual([]);
  });

  test('keys that cannot sign are proved by their own usage', () => {
    expect(w.json('key generate rsa:2048 --label d --usage decrypt').usage).toEqual(['decrypt']);
    expect(w.json('key generate ec:P-384 --label e --usage derive').usage).toEqual(['derive']);
    expect(w.failure('key csr --key d --subject /CN=d').message).toContain('may not sign');
  });
});

describe('with other tools', () => {
  test.each(['rsa:2048', 'ec:P-256'])('OpenSSL signs with the URI that we print for %s', (type) => {
    const { uri } = w.json(['key', 'generate', type, '--label', 'my key; é']);
    w.tool([
      'openssl',
      'req',
      '-x509',
      '-engine',
      'pkcs11',
      '-keyform',
      'engine',
      '-key',
      uri,
      '-passin',
      `pass:${PIN}`,
      '-subj',
      '/CN=x',
      '-out',
      'x.pem',
    ]);
    const certificate = new X509Certificate(w.bytes('x.pem'));
    expect(certificate.verify(certificate.publicKey)).toBe(true);
    expect(certificate.publicKey.export({ type: 'spki', format: 'pem' })).toBe(
      w.ok(['key', 'public', '--key', uri]).stdout,
    );
  });

  test('a URI from p11tool selects module, token, key and PIN', () => {
    w.ok('key generate ec:P-256 --label k');
    w.addToken('other');
    const uri = w
      .tool(`p11tool --provider ${SOFTHSM} --login --set-pin ${PIN} --list-privkeys --only-urls pkcs11:token=test`)
      .trim();
    w.write('pin.txt', `${PIN}\r\n`);
    const env = { TOKENSMITH_PIN: undefined, TOKENSMITH_MODULE: '/nowhere.so' };
    for (const pin of [`pin-value=${PIN}`, 'pin-source=file:pin.txt']) {
      const { stdout } = w.ok(['key', 'csr', '--subject', '/CN=k', '--key', `${uri}?${pin}&module-path=${SOFTHSM}`], {
        env,
      });
      expect(stdout).toContain('BEGIN CERTIFICATE REQUEST');
    }
  });

  test.each(['rsa:2048', 'ec:P-384', 'ed25519'])('ssh-keygen reads our %s key', (type) => {
    w.ok(`key generate ${type} --label k`);
    w.ok('key public --format ssh --out k.pub');
    expect(w.tool('ssh-keygen -l -f k.pub')).toMatch(/ k \((RSA|ECDSA|ED25519)\)/);
    if (type !== 'ed25519') expect(w.tool('ssh-keygen -e -m PKCS8 -f k.pub')).toBe(w.ok('key public').stdout);
  });

  test('keys that pkcs11-tool made without IDs are told apart by label', () => {
    for (const label of ['a', 'b']) w.pkcs11Tool(`--keypairgen --key-type EC:prime256v1 --label ${label}`);
    expect(w.failure('key csr --subject /CN=x')).toMatchObject({
      code: 'OBJECT_AMBIGUOUS',
      message: expect.stringMatching(/"a"\n.*"b"/),
    });
    w.ok('key csr --key b --subject /CN=x --out b.csr');
    expect(w.attempt('openssl req -in b.csr -verify -noout').stderr).toContain('verify OK');
  });
});

test('an existing output file is kept unless --force is given', () => {
  w.ok('key generate ec:P-256 --label k');
  w.write('k.pem', 'precious');
  expect(w.failure('key public --out k.pem')).toMatchObject({ status: 1, code: 'OUTPUT_EXISTS' });
  expect(w.read('k.pem')).toBe('precious');
  w.ok('key public --out k.pem --force');
  expect(w.read('k.pem')).toContain('PUBLIC KEY');
});
