import { randomBytes } from 'node:crypto';
import { readdirSync, truncateSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { addOpensslCertificate } from '../../support/pki.js';
import { workspace } from '../../support/workspace.js';

const MESSAGE = randomBytes(200_000);
let space;
beforeAll(() => {
  space = workspace().addToken();
  space.write('message', MESSAGE);
  for (const [name, type] of [
    ['rsa', 'rsa:2048'],
    ['ec', undefined],
    ['ed', 'ed25519'],
    ['stranger', 'rsa:2048'],
  ]) {
    addOpensslCertificate(space, name, { type });
    if (name !== 'stranger') space.ok(`key import ${name}.key`);
  }
});

describe('signatures', () => {
  it.each([
    ['rsa', '', '-sha256'],
    ['rsa', '--padding pss --hash sha384', '-sha384 -sigopt rsa_padding_mode:pss'],
    ['ec', '--hash sha512', '-sha512'],
  ])('with %s %s go both ways with OpenSSL', (key, ours, theirs) => {
    space.ok(`sign --key ${key} ${ours} --out sig --force`, { input: MESSAGE });
    space.tool(`openssl dgst ${theirs} -prverify ${key}.key -signature sig message`);
    space.tool(`openssl dgst ${theirs} -sign ${key}.key -out sig message`);
    space.ok(`verify --key ${key} ${ours} --in message --signature sig`, { env: { TOKENSMITH_PIN: undefined } });
    expect(space.failure(`verify --public-key ${key}.pem ${ours} --in rsa.pem --signature sig`)).toMatchObject({
      status: 1,
      code: 'SIGNATURE_INVALID',
    });
  });

  it('with Ed25519 verify in OpenSSL, up to a stated size', () => {
    space.ok('sign --key ed --in message --out sig --force');
    space.tool('openssl pkeyutl -verify -rawin -inkey ed.key -in message -sigfile sig');
    truncateSync(space.write('large', ''), 17 << 20);
    expect(space.failure('sign --key ed --in large').message).toMatch(/larger than 16 MiB/);
  });
});

describe('CMS', () => {
  it.each(['--key rsa', '--public-key rsa.pem --hash sha1'])(
    'from `encrypt %s` is read by OpenSSL and by us',
    (recipient) => {
      space.ok(`encrypt ${recipient} --in message --out ours.cms --force`);
      expect(space.attempt('openssl cms -decrypt -inform DER -in ours.cms -inkey rsa.key').bytes).toEqual(MESSAGE);
      expect(space.ok('decrypt --key rsa', { input: space.bytes('ours.cms') }).bytes).toEqual(MESSAGE);
    },
  );

  it.each([
    '-aes-256-gcm -outform DER -recip stranger.pem -recip rsa.pem -keyopt rsa_padding_mode:oaep -keyopt rsa_oaep_md:sha256',
    '-aes-128-gcm -outform PEM -recip rsa.pem -keyopt rsa_padding_mode:oaep',
    '-aes-256-gcm -stream -recip rsa.pem',
  ])('from `openssl cms %s` is read', (flags) => {
    space.tool(`openssl cms -encrypt -binary -in message -out theirs.cms ${flags}`);
    space.ok('decrypt --key rsa --in theirs.cms --out plain --force');
    expect(space.bytes('plain')).toEqual(MESSAGE);
  });

  it('gives out nothing of a file that was changed, cut short or is for another key', () => {
    const sealed = space.ok('encrypt --key rsa --in message').bytes;
    const changed = Buffer.from(sealed);
    changed[sealed.length - 100] ^= 1;
    const foreign = space.ok('encrypt --public-key stranger.pem --in message').bytes;
    for (const input of [changed, sealed.subarray(0, -30), foreign]) {
      space.write('bad.cms', input);
      const before = readdirSync(space.dir);
      expect(space.run('decrypt --key rsa', { input })).toMatchObject({
        stdout: '',
        stderr: expect.stringMatching(/changed|truncated/),
      });
      expect(space.run('decrypt --key rsa --in bad.cms --out none').status).not.toBe(0);
      expect(readdirSync(space.dir)).toEqual(before);
    }
  });

  it('is refused by name without authentication, or for a key that is not RSA', () => {
    space.tool('openssl cms -encrypt -aes256 -in message -out cbc.cms rsa.pem');
    expect(space.failure('decrypt --key rsa --in cbc.cms --out none').message).toMatch(/EnvelopedData/);
    expect(space.failure('encrypt --key ec --in message --out none').message).toMatch(/needs an RSA key/);
  });
});

it('runs the SoftHSM2 workflow: a key from pkcs11-tool decrypts OAEP with SHA-256 from OpenSSL', () => {
  space.pkcs11Tool('--keypairgen --key-type rsa:2048 --id 01 --label rsa-key-01', 'test');
  space.pkcs11Tool('--read-object --type pubkey --id 01 -o pubkey.der', 'test');
  space.tool('openssl pkey -pubin -inform DER -in pubkey.der -out pubkey.pem');
  expect(space.ok('key public --id 01').stdout).toBe(space.read('pubkey.pem'));
  const oaep = '-pkeyopt rsa_padding_mode:oaep -pkeyopt rsa_oaep_md:sha256 -pkeyopt rsa_mgf1_md:sha256';
  space.tool(`openssl pkeyutl -encrypt -pubin -inkey pubkey.pem ${oaep} -out cipher.bin`, { input: 'hello' });
  expect(space.ok('decrypt --key rsa-key-01 --in cipher.bin').stdout).toBe('hello');
  space.ok('encrypt --public-key pubkey.pem --in message --out hybrid.cms');
  expect(space.ok('decrypt --id 01 --in hybrid.cms').bytes).toEqual(MESSAGE);
  const block = space.ok('encrypt --key rsa --raw', { input: 'back' }).bytes;
  expect(space.tool(`openssl pkeyutl -decrypt -inkey rsa.key ${oaep}`, { input: block })).toBe('back');
});
