import { cpSync, readdirSync, rmSync } from 'node:fs';
import Database from 'better-sqlite3';
import { beforeEach, describe, expect, it } from 'vitest';
import { reportCa, revokeCertificate, signCrls, verifyAudit } from '../../src/index.js';
import { ACCESS, addRoot, issue } from '../support/pki.js';
import { workspace } from '../support/workspace.js';

let space, ca;
beforeEach(async () => {
  space = workspace();
  ca = await addRoot(space);
  await issue(space, 'root', 'a');
  await issue(space, 'root', 'b');
  await revokeCertificate({ ca, name: 'a', reason: 'keyCompromise' });
  await signCrls({ ...ACCESS, ca });
});
const copy = (from, to) => cpSync(space.path(from), space.path(to), { recursive: true });

it('logs acts and refusals with operator, token and hashes', () => {
  space.failure('ca issue --ca root --template client b.csr --days 9999 --out c.pem', {
    env: { TOKENSMITH_OPERATOR: 'officer' },
  });
  space.failure('ca release --ca root a.pem');
  const log = space.json('ca audit show --ca root');
  expect(log.map(({ action }) => action)).toEqual(['init', 'issue', 'issue', 'revoke', 'crl', 'refuse', 'refuse']);
  const sha256 = (line) =>
    space.tool('openssl dgst -sha256 -r', { input: space.attempt(`openssl ${line} -outform DER`).bytes }).slice(0, 64);
  expect(log[1]).toMatchObject({
    token: space.json('token list')[0].serial,
    details: { request: sha256('req -in a.csr'), certificate: sha256('x509 -in a.pem') },
  });
  expect(log[5]).toMatchObject({ operator: 'officer', details: { code: 'LINT_FAILED' } });
  expect(space.json('ca audit verify --ca root')).toMatchObject({ ok: true, entries: 7, anchoredAt: 5 });
});

it('finds each kind of tampering', async () => {
  const cases = [
    ["UPDATE audit SET operator = 'x' WHERE sequence = 2", /Entry 2 was edited/],
    ['DELETE FROM audit WHERE sequence = 3', /Entries 3 to 3 were removed/],
    [
      'UPDATE audit SET sequence = -sequence WHERE sequence IN (2, 3); UPDATE audit SET sequence = 5 + sequence WHERE sequence < 0',
      /edited or moved/,
    ],
    ['DELETE FROM revocations', /The log revokes \w+, and the store does not/],
    ["UPDATE revocations SET reason = 'superseded'", /differs from the log/],
    ['DELETE FROM compromised_keys', /compromised keys/],
    ['DELETE FROM certificates WHERE id = 2', /missing from the store/],
    ['UPDATE certificates SET not_after = 1', /changed in the store/],
    [
      "INSERT INTO certificates (serial, ca_key, subject, not_after) VALUES ('01', 1, 'CN=x', 1)",
      /has 3 certificates, and the log has 2/,
    ],
    ["UPDATE state SET value = '0'", /CRL number/],
    ['DELETE FROM audit WHERE sequence = 5; DELETE FROM crls; DELETE FROM state', /^The log is shortened/],
  ];
  for (const [sql, problem] of cases) {
    copy('root', 'changed');
    new Database(space.path('changed/ca.db')).exec(sql).close();
    expect((await verifyAudit({ ca: space.path('changed') })).problems.join('\n'), sql).toMatch(problem);
  }
  expect(space.run('ca audit verify --ca changed').status).toBe(3);
});

it('refuses to sign from an outdated copy, until a logged recovery that repeats no CRL number', async () => {
  copy('root', 'old');
  await issue(space, 'root', 'lost');
  await signCrls({ ...ACCESS, ca });
  expect(space.failure('ca audit recover --ca root --reason x --yes').message).toMatch(/nothing to recover/);
  for (const line of ['crl', 'issue --template client b.csr', 'renew', 'crl'])
    expect(space.failure(`ca ${line} --ca old`).code).toBe('CA_OUTDATED');
  expect(space.failure('ca audit recover --ca old --reason fire').code).toBe('NOT_CONFIRMED');
  space.ok('ca audit recover --ca old --reason fire --yes');
  space.ok('ca revoke --ca old lost.pem');
  expect(space.json('ca crl --ca old --out crl.pem')).toMatchObject({ number: '3', entries: 2 });
  expect(space.ok('ca audit show --ca old').stdout).toMatch(/recover .*reason fire/);
  expect(space.json('ca audit verify --ca old').ok).toBe(true);
  expect(space.failure('ca crl --ca root').code).toBe('CA_OUTDATED');
});

describe('backup', () => {
  it('restores a CA that goes on signing, with its settings and templates', async () => {
    space.write('root/templates/own.yaml', 'extends: client\ndays: 3');
    space.write('root/ca.yaml', `${space.read('root/ca.yaml')}# edited\n`);
    const before = ['ca.yaml', 'ca.pem', 'chain.pem'].map((name) => space.read(`root/${name}`));
    space.ok('ca backup --ca root --out root.backup');
    expect(space.failure('ca restore --ca root root.backup').code).toBe('CA_EXISTS');
    rmSync(ca, { recursive: true });
    space.ok('ca restore --ca root root.backup');
    expect(['ca.yaml', 'ca.pem', 'chain.pem'].map((name) => space.read(`root/${name}`))).toEqual(before);
    expect(readdirSync(ca)).toEqual(['ca.db', 'ca.pem', 'ca.yaml', 'chain.pem', 'templates']);
    await issue(space, 'root', 'c', { template: 'own' });
    expect(space.json('ca crl --ca root --out crl.pem')).toMatchObject({ number: '2', entries: 1 });
    expect(space.json('ca audit verify --ca root').ok).toBe(true);
  });

  it('refuses a damaged file, and a CA that disagrees with its log', () => {
    space.ok('ca backup --ca root --out root.backup');
    const bytes = space.bytes('root.backup');
    space.write('short', bytes.subarray(0, -1));
    bytes[5000] ^= 1;
    space.write('flipped', bytes);
    for (const file of ['short', 'flipped'])
      expect(space.failure(`ca restore --ca new ${file}`).message).toMatch(/checksum is wrong/);
    expect(space.failure('ca restore --ca new a.pem').code).toBe('WRONG_FILE_KIND');
    expect(space.exists('new')).toBe(false);
    new Database(space.path('root/ca.db')).exec('DELETE FROM revocations').close();
    expect(space.failure('ca backup --ca root --out second').message).toMatch(/does not verify/);
  });
});

it('reports on one page that loads nothing, where names stay text', async () => {
  space.addCsr('evil', '/CN=<script>alert(1)<\\/script>');
  await issue(space, 'root', 'evil', { template: 'sub-ca' });
  const html = await reportCa({ ca });
  expect(html).not.toMatch(/<script|src=|href=/);
  expect(html).toMatch(/<svg[^]*&lt;script[^]*subordinate CA[^]*<\/svg>/);
  expect(html).toContain(space.tool('openssl x509 -in root/ca.pem -noout -fingerprint -sha256').split('=')[1].trim());
});
