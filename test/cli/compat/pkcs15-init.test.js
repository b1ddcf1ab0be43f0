import { symlinkSync } from 'node:fs';
import { beforeEach, describe, expect, it } from 'vitest';
import { OPTIONS } from '../../../src/cli/compat/pkcs15-init/options.js';
import { addOpensslCertificate, addRoot, objectsOn } from '../../support/pki.js';
import { COMMAND, PIN, ROOT, SO_PIN, workspace } from '../../support/workspace.js';

let space;
beforeEach(() => {
  space = workspace();
  space.env.TOKENSMITH_SO_PIN = SO_PIN;
});
const init = (line, options) => space.ok(`pkcs15-init ${line}`, options);
const refusal = (line) => {
  const { status, stderr } = space.run(`pkcs15-init ${line}`);
  expect(status).not.toBe(0);
  return stderr;
};
const withoutDerivedIds = (token = 'Card') => objectsOn(space, token).map((line) => line.replace(/ \w{40}$/, ''));

it('knows every option of the real program, with the same letter, and the manual lists each', () => {
  const real = Array.from(space.attempt('pkcs15-init --help').stdout.matchAll(/^ +(?:-(\w), )?--([\w-]+)( <arg>)?/gm));
  expect(real.length).toBeGreaterThan(45);
  for (const [, short, name, value] of real)
    expect([name, OPTIONS[name]?.short, 'value' in OPTIONS[name]]).toEqual([name, short, Boolean(value)]);
  const manual = space.read(`${ROOT}/docs/pkcs15-init.md`);
  expect(Object.keys(OPTIONS).filter((name) => !manual.includes(`\`--${name}\``))).toEqual([]);
});

it("runs the examples of OpenSC's manual", () => {
  addOpensslCertificate(space, 'a-ca');
  for (const name of ['okir', 'bag']) addOpensslCertificate(space, name, { issuer: 'a-ca', type: 'rsa:2048' });
  space.tool('openssl pkcs12 -export -inkey bag.key -in bag.pem -certfile a-ca.pem -passout pass:x -out okir.p12');
  init('--erase-card');
  init('--create-pkcs15');
  init('--store-pin --id 01');
  init('--generate-key rsa:2048 --auth-id 01');
  init('--generate-key ec:prime256v1 --auth-id 01');
  init('--generate-key AES:32 --auth-id 01');
  init('--generate-key DES3:24 --auth-id 01');
  init('--store-private-key okir.key --id 45 --auth-id 01');
  init('--store-certificate okir.pem');
  init('--store-private-key okir.p12 --format pkcs12 --auth-id 01 --passphrase x');
  init('--store-secret-key /dev/urandom --secret-key-algorithm aes:256 --auth-id 01');
  init('-A cert --id 45 -a 1 --label Jim');
  expect(withoutDerivedIds().sort()).toEqual(
    [
      ...['Certificate Jim 45', 'Certificate a-ca', 'Certificate bag', 'Private bag', 'Public bag'],
      ...['Private', 'Public'].flatMap((kind) => [
        `${kind} Private Key`,
        `${kind} Private Key`,
        `${kind} Private Key 45`,
      ]),
      ...Array(3).fill('Secret Secret Key'),
    ].sort(),
  );
  expect(refusal('--generate-key rsa/512')).toMatch(/RSA under 2048 bits is refused/);
  init('--sanity-check --finalize --update-last-update');
  expect(space.json('token show').finalized).toBe(true);
  init('--erase-card');
  expect(space.json('token list')).toEqual([]);
});

it('runs the older manual: PINs from an options file, and a public key by itself', () => {
  space.write('options', '\uFEFF# PINs\r\npin1 frank\r\npin2 zappa\r\n');
  init('--create-pkcs15 --profile pkcs15 --options-file options');
  space.tool(`openssl x509 -in ${addOpensslCertificate(space, 'p')} -noout -pubkey -out p.pub`);
  init('--store-public-key p.pub --id 46 --options-file options');
  expect(objectsOn(space, 'Card', 'frank')).toEqual(['Public Public Key 46']);
  expect(objectsOn(space, 'Card (PIN 02)', 'zappa')).toEqual([]);
});

it("takes several actions in OpenSC's order, abbreviations, env: secrets, and its own name as a link", () => {
  symlinkSync(COMMAND, space.path('pkcs15-init'));
  const line =
    '-G ec/secp384r1 --key-us digital,nonRep --user-c 1 -o pub.pem -a 01 -PCE --pin env:P -l one --serial 0042 --md-c guid';
  space.tool(`./pkcs15-init ${line}`, { env: { P: PIN } });
  expect(space.ok('key public').stdout).toBe(space.read('pub.pem'));
  expect(space.json('pkcs15 dump')).toMatchObject({
    tokenInfo: { label: 'one', serial: '0042' },
    privateKeys: [{ usage: ['sign', 'nonRepudiation'], userConsent: 1 }],
  });
});

describe('without an SO PIN', () => {
  it('+onepin makes the PIN at once', () => {
    init('-C -p pkcs15+onepin --pin 1234 --puk 12345678');
    space.ok('pin unblock --puk 12345678 --new-pin 4321');
  });

  it('--no-so-pin leaves it for --store-pin', () => {
    delete space.env.TOKENSMITH_SO_PIN;
    init('-C --no-so-pin');
    init('-P -a 01 --puk 12345678');
    expect(space.json('pin status').pins.map(({ kind }) => kind)).toEqual(['pin', 'puk']);
  });
});

it('finds the PIN of an object, updates it and deletes it', () => {
  init('-C -P -a 01');
  init('-P -a 02 --pin 2222');
  addOpensslCertificate(space, 'leaf');
  init('-S leaf.key -a 02 --pin 2222 --id 47');
  const env = { TOKENSMITH_PIN: undefined };
  init('-X leaf.pem', { env });
  init(`-U ${addOpensslCertificate(space, 'leaf')} --id 47`, { env });
  expect(space.ok('cert export --auth-id 02').stdout).toBe(space.read('leaf.pem'));
  init('-W leaf.pem --application-id 1.2.3 --label d');
  expect(init('-D data --application-id 1.2.3').stdout).toBe('Deleted 1 objects\n');
  expect(init('-D privkey,pubkey,cert --id 47 --pin 2222').stdout).toBe('Deleted 3 objects\n');
  expect(objectsOn(space, 'Card (PIN 02)', '2222')).toEqual([]);
});

it('checks every action before the first, and guards a CA key', async () => {
  await addRoot(space);
  const [{ id }] = space.json('key list');
  expect(refusal('-E --yes -C -S missing.pem')).toMatch(/Cannot read missing.pem/);
  expect(refusal('-E --yes -C -p pkcs15+onepin --pin 1')).toMatch(/too short/);
  expect(refusal('-E')).toMatch(/Not confirmed/);
  expect(refusal(`-D privkey --id ${id}`)).toMatch(/the key of the CA CN=root/);
  expect(refusal('--erase-application A001')).toMatch(/no application with AID/);
  expect(refusal('--store x')).toMatch(/ambiguous/);
  expect(space.json('key list')).toHaveLength(1);
});

describe('pkcs15-crypt', () => {
  beforeEach(() => {
    space.addToken();
    for (const [id, type] of [
      ['45', 'rsa:2048'],
      ['46', undefined],
    ]) {
      addOpensslCertificate(space, id, { type });
      init(`-S ${id}.key --id ${id}`);
    }
    space.write('message', 'text');
  });

  it.each(['md5', 'sha1', 'sha-224', 'sha-256', 'sha-384', 'sha-512'])('signs a --%s hash', (option) => {
    const hash = option.replace('-', '');
    space.tool(`openssl dgst -${hash} -binary -out digest message`);
    space.ok(`pkcs15-crypt --sign --key 45 --pkcs1 --${option} --input digest --output sig`);
    space.tool(`openssl dgst -${hash} -prverify 45.key -signature sig message`);
  });

  it('signs with ECDSA and without padding, and deciphers', () => {
    space.tool('openssl dgst -sha256 -binary -out digest message');
    space.ok('pkcs15-crypt -s -k 46 --sha-256 -f openssl -i digest -o sig -p -', {
      input: `${PIN}\n`,
      env: { TOKENSMITH_PIN: undefined },
    });
    space.tool('openssl dgst -sha256 -prverify 46.key -signature sig message');
    expect(space.ok('pkcs15-crypt -sR -k 46 -i digest').bytes).toHaveLength(64);
    expect(space.run('pkcs15-crypt -s -k 45 -i digest').stderr).toMatch(/exactly 256 bytes/);
    const block = Buffer.alloc(256, 1);
    const input = space.ok('pkcs15-crypt -sR -k 45', { input: block }).bytes;
    expect(
      space.attempt('openssl pkeyutl -verifyrecover -inkey 45.key -pkeyopt rsa_padding_mode:none', { input }).bytes,
    ).toEqual(block);
    space.tool('openssl pkeyutl -encrypt -inkey 45.key -out cipher', { input: 'a\nb' });
    expect(space.ok('pkcs15-crypt --decipher --pkcs1 -i cipher').stdout).toBe('a\\x0Ab');
  });

  it('needs no PIN for a key that was stored with --insecure', () => {
    expect(init('-G ec:P-256 --insecure --id 47').stderr).toMatch(/needs no PIN/);
    expect(
      space.ok('pkcs15-crypt -sR -k 47', { input: Buffer.alloc(32, 1), env: { TOKENSMITH_PIN: undefined } }).bytes,
    ).toHaveLength(64);
  });
});
