/** The commands that must survive a stop anywhere. `finish` runs one again, and checks that all is well. */
import { X509Certificate } from 'node:crypto';
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { expect } from 'vitest';
import { jsonHere, runHere } from './in-process.js';
import { addOpensslCertificate } from './pki.js';
import { PIN, SO_PIN, workspace } from './workspace.js';

async function addCa(space, ts) {
  space.addToken();
  await ts('ca init --ca ca --generate ec:P-256 --subject /CN=Root');
  await ts(`ca issue --ca ca --template client ${space.addCsr('first')} --out first.pem`);
  await ts('ca revoke --ca ca first.pem');
}

async function expectWorkingCa(space, ts, count) {
  expect(await ts('ca list --ca ca')).toHaveLength(count);
  await ts('ca audit verify --ca ca --token test');
  expect(new X509Certificate(space.read('ca/ca.pem')).ca).toBe(true);
}

const PROFILE = `token: { label: test }
keys:
  - { label: root, type: ec:P-256, authority: { dir: ca, subject: /CN=Root } }
  - { label: mail, type: ec:P-256, certificate: { ca: ca, template: client, subject: /CN=Mail } }
data: [{ label: note, text: hello }]`;

export const JOBS = {
  apply: {
    line: `apply p.yaml --so-pin ${SO_PIN}`,
    prepare: (space) => space.write('p.yaml', PROFILE),
    async finish(space, ts, line) {
      const before = (await runHere(space, 'key list')).json;
      const publicKeys = async (keys) => {
        const pems = [];
        for (const { label } of keys) pems.push((await runHere(space, `key public --key ${label}`)).json.publicKey);
        return pems;
      };
      const made = before.error ? [] : (await publicKeys(before)).filter(Boolean);
      await ts(line);
      await ts('plan p.yaml --check');
      const after = await publicKeys(await ts('key list'));
      expect(after).toEqual([expect.stringMatching(/PUBLIC KEY/), expect.stringMatching(/PUBLIC KEY/)]);
      expect(after).toEqual(expect.arrayContaining(made));
      await expectWorkingCa(space, ts, 1);
    },
  },
  'pin change': {
    line: `pin change --pin ${PIN} --new-pin 222222`,
    prepare: (space, ts) => space.addToken() && ts('key generate ec:P-256 --label k'),
    async finish(space, ts, line) {
      if ((await runHere(space, 'pin verify --pin 222222')).status !== 0) await ts(line);
      await ts('key csr --subject /CN=k --pin 222222');
    },
  },
  'pin change of an SO PIN that a PUK depends on': {
    line: `pin change --so-pin ${SO_PIN} --new-pin 33333333`,
    writesOnly: true,
    prepare: (space, ts) => ts(`token init --label test --so-pin ${SO_PIN} --puk 44444444`),
    async finish(space, ts, line) {
      await ts(`pin unblock --puk 44444444 --new-pin ${PIN}`);
      await runHere(space, line);
      await ts('pin verify --so-pin 33333333');
    },
  },
  'ca issue': {
    line: 'ca issue --ca ca --template client a.csr b.csr --out-dir out',
    async prepare(space, ts) {
      await addCa(space, ts);
      for (const name of 'ab') space.addCsr(name);
    },
    async finish(space, ts, line) {
      const serials = () =>
        ['out/a.pem', 'out/b.pem']
          .filter(space.exists)
          .map((file) => new X509Certificate(space.read(file)).serialNumber);
      const delivered = serials();
      await ts(line);
      expect(serials()).toEqual(expect.arrayContaining(delivered));
      expect((await ts('ca list --ca ca --status valid')).map(({ serial }) => serial).sort()).toEqual(serials().sort());
      await expectWorkingCa(space, ts, 3);
    },
  },
  'ca crl': {
    line: 'ca crl --ca ca --out crl.pem --force',
    prepare: addCa,
    async finish(space, ts, line) {
      const number = () =>
        space.exists('crl.pem')
          ? Number(space.tool('openssl crl -in crl.pem -CAfile ca/ca.pem -noout -crlnumber').split('=')[1])
          : 0;
      const earlier = number();
      await ts(line);
      expect(number()).toBeGreaterThan(earlier);
      await expectWorkingCa(space, ts, 1);
    },
  },
  'ca import': {
    line: 'ca import --ca ca --openssl old --cert old-ca.pem',
    async prepare(space, ts) {
      addOpensslCertificate(space.addToken(), 'old-ca');
      space.write(
        'old/index.txt',
        'V\t491231235959Z\t\t01\tunknown\t/CN=a\nR\t491231235959Z\t250101000000Z\t02\tunknown\t/CN=b\n',
      );
      await ts('key import old-ca.key');
    },
    async finish(space, ts, line) {
      await ts(line);
      await expectWorkingCa(space, ts, 2);
    },
  },
  'ca restore': {
    line: 'ca restore ca.backup --ca ca',
    async prepare(space, ts) {
      await addCa(space, ts);
      await ts('ca backup --ca ca --out ca.backup');
      rmSync(space.path('ca'), { recursive: true });
    },
    async finish(space, ts, line) {
      await ts(line);
      await expectWorkingCa(space, ts, 1);
    },
  },
};

/** Calls `stop(space, step)` from the same start for step 1, 2, …, until it says that the job ran out first. */
export async function stopEverywhere({ line, prepare, finish }, stop) {
  const [start, space] = [workspace(), workspace()];
  const ts = (command) => jsonHere(space, command);
  await prepare(space, ts);
  cpSync(space.dir, start.path('copy'), { recursive: true });
  for (let step = 1; ; step++) {
    const where = await stop(space, step);
    if (!where) return step - 1;
    await finish(space, ts, line).catch((error) => {
      throw new Error(`After step ${step}, ${where}: ${error.message}`, { cause: error });
    });
    for (const name of readdirSync(space.dir)) rmSync(space.path(name), { recursive: true, force: true });
    cpSync(start.path('copy'), space.dir, { recursive: true });
  }
}
