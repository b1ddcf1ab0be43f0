import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { getIssued, issueCertificates, listIssued } from '../../src/index.js';
import { alterModule } from '../support/faults.js';
import { ACCESS, addRoot, issue } from '../support/pki.js';
import { workspace } from '../support/workspace.js';

async function batch(names) {
  const space = workspace();
  const ca = await addRoot(space);
  mkdirSync(space.path('in'));
  for (const name of names) space.addCsr(`in/${name}`, `/CN=${name}`);
  const options = { ...ACCESS, ca, template: 'client', requests: [space.path('in')], outDir: space.path('out') };
  return { space, ca, options };
}

test('one bad request in a folder is named, stops no other, and sets the exit status', async () => {
  const { space } = await batch(['a', 'c']);
  space.write('in/b.csr', 'not a request');
  const { status, stderr, stdout } = space.run('ca issue --ca root --template client in --out-dir out');
  expect([status, readdirSync(space.path('out'))]).toEqual([1, ['a.pem', 'c.pem']]);
  expect(stderr).toBe('error: in/b.csr: this is not PEM, base64 or DER\n');
  expect(stdout).toContain('Issued 2 certificates, 1 failed');
  space.tool('openssl verify -x509_strict -CAfile root/ca.pem out/a.pem out/c.pem');
});

test('running a batch again issues only what is missing', async () => {
  const { space, ca, options } = await batch(['a', 'b']);
  await issueCertificates(options);
  const first = space.read('out/a.pem');
  space.addCsr('in/c', '/CN=c');
  const { issued } = await issueCertificates(options);
  expect(issued.map(({ earlier }) => earlier)).toEqual([true, true, false]);
  expect([space.read('out/a.pem'), (await listIssued({ ca })).length]).toEqual([first, 3]);
});

test('a certificate whose file was lost is written again from the store', async () => {
  const { space, ca } = await batch([]);
  const { serial, certificate } = await issue(space, 'root', 'lost');
  const written = space.read('lost.pem');
  rmSync(space.path('lost.pem'));
  expect((await getIssued({ ca, serial: serial.toLowerCase() })).der).toEqual(certificate.der);
  expect(space.ok(`ca get --ca root --serial ${serial}`).stdout).toBe(written);
});

test('a dry run checks the PIN and changes nothing', async () => {
  const { space, options } = await batch(['a']);
  const before = space.bytes('root/ca.db');
  await expect(issueCertificates({ ...options, dryRun: true, pin: 'wrong-pin' })).rejects.toThrow(/PIN/);
  expect((await issueCertificates({ ...options, dryRun: true })).issued).toMatchObject([{ subject: 'CN=a' }]);
  expect([space.exists('out'), space.bytes('root/ca.db')]).toEqual([false, before]);
});

test('a faulty signature from the token never leaves the program', async () => {
  const { space, ca } = await batch([]);
  alterModule({
    C_Sign(real, ...args) {
      const signature = real(...args);
      signature[9] ^= 1;
      return signature;
    },
  });
  await expect(issue(space, 'root', 'faulty')).rejects.toThrow('The signature just made');
  expect([space.exists('faulty.pem'), await listIssued({ ca })]).toEqual([false, []]);
});
