import { beforeAll, describe, expect, it } from 'vitest';
import { describeWithReaders } from '../../support/card-rig.js';
import { hsmRig, readyHsm } from '../../support/hsm-rig.js';
import { addOpensslCertificate } from '../../support/pki.js';
import { VirtualHsm } from '../../support/virtual-hsm.js';
import { SO_PIN, SOFTHSM, workspace } from '../../support/workspace.js';

const WRITES = [0x50, 0xd7, 0xe4, 0x46, 0x74, 0x24, 0x2c];
const writesOf = (card) => card.instructions.filter((instruction) => WRITES.includes(instruction));
const WRONG_SO_PIN = '--so-pin ffffffffffffffff';

describeWithReaders('a Nitrokey HSM', () => {
  let space, rig;
  beforeAll(async () => ({ space, rig } = await hsmRig()));
  const signs = async (key) => {
    await rig.ok(`sign --key ${key} --in ${space.write('message', 'text')} --out signature --force`);
    await rig.ok(`verify --key ${key} --in message --signature signature`);
  };

  it('is not touched until its PINs, label and DKEK are right', async () => {
    const card = await rig.insert(new VirtualHsm());
    expect((await rig.ok('token list')).stderr).toMatch(/blank token with serial DENK0100001/);
    expect((await rig.ok('doctor')).stdout).toMatch(/; 0 tokens/);
    const init = 'token init --label root';
    space.write('no.share', Buffer.concat([Buffer.from('Salted__'), Buffer.alloc(56)]));
    for (const [line, cause] of [
      [init, /gets its DKEK when it is initialized/],
      ...['not-hex-16-chars', '0'.repeat(15), '0'.repeat(17)].map((pin) => [
        `${init} --no-dkek --so-pin ${pin}`,
        /exactly 16 hex/,
      ]),
      [`${init} --no-dkek --pin ${'1'.repeat(16)}`, /at most 15/],
      [`${init} --no-dkek --puk 12345678`, /no room for a PUK/],
      [`token init --no-dkek --label ${'x'.repeat(23)}`, /would cut/],
      [`${init} --dkek-share no.share --passphrase wrong`, /passphrase of no.share is wrong/],
      ['pkcs15-init -C', undefined],
    ]) {
      if (cause) expect((await rig.failure(line)).message, line).toMatch(cause);
      else expect((await rig.run(line)).stderr).toMatch(/token init/);
    }
    expect(writesOf(card)).toEqual([]);
    space.write('tries.yaml', 'pins: { user: { attempts: 5 } }');
    expect((await rig.failure(`${init} --no-dkek --profile tries.yaml`)).message).toMatch(/at most 3 tries/);
    await rig.ok(`${init} --no-dkek --profile tries.yaml --pin 1234567`);
    expect((await rig.json('pin status --token root')).pins.map(({ triesLeft }) => triesLeft)).toEqual([5, 15]);
  });

  it('has its SO PIN truly checked, once, and never on the last try unasked', async () => {
    const card = await rig.insert(readyHsm());
    const lines = ['pin unblock --new-pin 222222', 'pin verify --type so-pin', 'token erase --yes'];
    for (const [index, line] of lines.entries()) {
      expect(await rig.failure(`${line} ${WRONG_SO_PIN}`)).toMatchObject({
        message: 'The SO PIN of token "root" is wrong',
        hint: `${14 - index} tries are left before it locks.`,
      });
    }
    card.pins.get(0x88).tries = 1;
    expect((await rig.ok('doctor')).stdout).toMatch(/token "root": .*its SO PIN has one try left/);
    expect((await rig.failure(`token erase --yes ${WRONG_SO_PIN}`)).code).toBe('PIN_FINAL_TRY');
    card.pins.get(0x81).tries = 0;
    await rig.ok(`pin unblock --so-pin ${SO_PIN} --new-pin 222222 --final-try`);
    await rig.ok('pin change --pin 222222 --new-pin 333333');
    await rig.ok(`pin change --so-pin ${SO_PIN} --new-pin 00112233aabbccdd`);
    await rig.ok('pin verify --so-pin 00112233AABBCCDD');
    expect(card.tries).toEqual({ user: 3, so: 15 });
  });

  it('refuses an import without a DKEK before the erase, and warns of a root without one', async () => {
    const card = await rig.insert(readyHsm());
    addOpensslCertificate(space, 'mail');
    space.write('import.yaml', 'token: { label: root }\ndkek: none\nkeys: [{ label: mail, import: mail.key }]');
    expect((await rig.failure('apply import.yaml --erase --yes')).hint).toMatch(/--dkek-share/);
    expect((await rig.failure('key import mail.key')).message).toMatch(/has no DKEK/);
    expect((await rig.failure('apply pkcs15 --token root --erase --yes --no-dkek --puk 12345678')).message).toMatch(
      /PUK/,
    );
    expect([writesOf(card), card.tries.so]).toEqual([[], 15]);
    expect((await rig.ok('ca init --ca lone --generate ec:P-256 --subject /CN=Lone')).stderr).toMatch(
      /never be backed up/,
    );
    expect((await rig.failure('key backup --out lone.backup')).message).toMatch(/has no DKEK/);
  });

  it('gives one profile the same result as SoftHSM2 does', async () => {
    await rig.insert(new VirtualHsm());
    const profile = (note) => `device: nitrokey-hsm
token: { label: both }
dkek: none
keys:
  - { label: ca, type: ec:P-384, authority: { dir: "\${dir}", subject: /CN=Root } }
  - { label: mail, type: rsa:2048, certificate: { ca: "\${dir}", template: client, subject: /CN=Mail } }
  - { label: agree, type: ec:P-256, usage: [derive] }
certificates: [{ label: friend, file: friend-ca.pem }]
data: [{ label: note, text: ${note}, private: true }]`;
    const results = [];
    for (const target of ['--var dir=on-card', `--var dir=on-disk --module ${SOFTHSM}`]) {
      const check = async () => {
        const { status, json } = await rig.run(`plan both.yaml --check --json ${target}`);
        expect(json.error).toBeUndefined();
        return [status, ...json.changes.map(({ action, object }) => `${action} ${object}`)];
      };
      space.write('both.yaml', profile('first'));
      addOpensslCertificate(space, 'friend-ca');
      const seen = [await check()];
      await rig.ok(`apply both.yaml ${target}`);
      seen.push(await check());
      space.write('both.yaml', profile('second'));
      addOpensslCertificate(space, 'friend-ca');
      seen.push(await check());
      await rig.ok(`apply both.yaml --yes ${target}`);
      results.push([...seen, await check()]);
    }
    expect(results[0]).toEqual(results[1]);
    expect(results[0].slice(1)).toEqual([[0], [3, 'replace certificate', 'replace data'], [0]]);
    expect((await rig.ok('card analyze')).stdout).toMatch(/DENK0100001[^]*mail/);
    expect((await rig.ok('pkcs15 dump')).stdout).toMatch(/friend/);
    await rig.ok('encrypt --key mail --in both.yaml --out sealed');
    expect((await rig.ok('decrypt --key mail --in sealed')).stdout).toBe(profile('second'));
    await rig.ok('ca rollover --ca on-card --key next --generate ec:P-256');
    await rig.ok('ca audit verify --ca on-card --token both');
  });

  it('keeps a key signing under its label, whatever happens to its certificate', async () => {
    const card = await rig.insert(readyHsm());
    await rig.ok('ca init --ca kept --key ca --generate ec:P-256 --subject /CN=Kept');
    const isCertificateWrite = ({ ins, p1 }) =>
      ins === 0xd7 && (p1 === 0xce || (p1 === 0 && card.current >> 8 === 0xce));
    for (const stopAt of [1, 3]) {
      let count = 0;
      const { child, ended } = rig.start('ca renew --ca kept');
      card.intercept = (command) =>
        isCertificateWrite(command) && ++count === stopAt && child.kill('SIGKILL') ? { status: 0x6f00 } : undefined;
      expect((await ended).signal).toBe('SIGKILL');
      card.intercept = () => undefined;
      await signs('ca');
      expect((await rig.ok('cert export --label ca')).stdout).toBe(space.read('kept/ca.pem'));
    }
    expect((await rig.failure('cert relabel --label ca --new-label other')).message).toMatch(/one label/);
    await rig.ok('cert delete --label ca --yes');
    expect(await rig.json('cert list')).toEqual([]);
    await signs('ca');
    expect((await rig.failure('cert import kept/ca.pem --label other')).message).toMatch(/one label/);

    card.capacity = card.used + 100;
    expect((await rig.failure('cert import kept/ca.pem')).message).toMatch(/is full/);
    expect((await rig.failure('key generate ec:P-256 --label more')).code).toBe('TOKEN_FULL');
    await signs('ca');
    // Room for a certificate that is larger than what it replaces, or for its copy, and not for both.
    await rig.ok('key public --key ca --out ca.pub');
    addOpensslCertificate(space, 'other-ca');
    space.tool(
      `openssl x509 -new -force_pubkey ca.pub -key other-ca.key -subj ${`/OU=${'x'.repeat(60)}`.repeat(10)} -out large.pem`,
    );
    card.capacity = card.used + 2300;
    await rig.ok('cert import large.pem');
    expect((await rig.ok('cert export --label ca')).stdout).toBe(space.read('large.pem'));
    card.capacity *= 10;
    await rig.ok('key relabel --key ca --new-label renamed');
    expect((await rig.json('cert list'))[0].label).toBe('renamed');
    expect((await rig.ok('key delete --key renamed --yes')).stderr).toMatch(/certificate "renamed"/);
    expect(card.keys.size).toBe(0);
  });

  it('writes nothing if the reader turns out to hold another card than the module has seen', async () => {
    const card = await rig.insert(new VirtualHsm());
    const other = new VirtualHsm('DENK0100009').deviceCertificate;
    card.intercept = ({ ins, p1 }) => (ins === 0xb1 && p1 === 0x2f ? { status: 0x6282, data: other } : undefined);
    expect((await rig.failure('token init --label root --token DENK0100001 --no-dkek')).code).toMatch(/^TOKEN_/);
    expect(writesOf(card)).toEqual([]);
  });
});

describe('rehearsing a Nitrokey HSM on SoftHSM2', () => {
  const names = Array.from({ length: 200 }, (_, number) => `DNS:host-number-${number}.example`);
  it.each([
    ['keys: [{ label: k, type: ed25519 }]', /holds no ed25519/],
    ['keys: [{ label: k, type: aes:256 }]', /holds no aes/],
    ['keys: [{ label: k, type: rsa:2560 }]', /holds no rsa:2560/],
    ['keys: [{ label: k, type: rsa:2048, alwaysAuthenticate: true }]', /at each use/],
    ['keys: [{ label: k, import: k.key }]', /only when it is wrapped/],
    [
      'dkek: { shares: s }\nkeys: [{ label: k, import: k.key }]\ncertificates: [{ label: c, file: k.pem }]',
      /one label/,
    ],
    ['certificates: [{ label: c, file: large.pem }]', /up to 3994 bytes/],
    [`data: [{ label: d, text: ${'x'.repeat(4001)} }]`, /up to 4000 bytes/],
    ['pins: { more: [{ authId: 02, label: second }] }', /second user PIN/],
  ])('refuses profile %#, which SoftHSM2 alone takes', (text, cause) => {
    const space = workspace();
    addOpensslCertificate(space, 'k');
    space.tool(`openssl req -x509 -key k.key -subj /CN=large -addext subjectAltName=${names} -out large.pem`);
    space.ok(`plan ${space.write('p.yaml', text)} --token t`);
    expect(space.failure('plan p.yaml --token t --device nitrokey-hsm').message).toMatch(cause);
  });

  it('holds the PINs to its forms', () => {
    const space = workspace();
    const apply = `apply ${space.write('p.yaml', 'device: nitrokey-hsm')} --token t`;
    expect(space.failure(`${apply} --so-pin 12345678`).message).toMatch(/16 hex digits/);
    expect(space.failure(`${apply} --so-pin ${SO_PIN} --pin 1234`).message).toMatch(/at least 6/);
    expect(space.failure(`plan p.yaml --token t --so-pin ${SO_PIN} --pin 1234`).message).toMatch(/at least 6/);
    expect(space.json('token list')).toEqual([]);
    expect(space.ok(`${apply} --so-pin ${SO_PIN}`).stderr).toMatch(/This is a rehearsal/);
  });
});
