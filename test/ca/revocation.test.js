import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import {
  caStatus,
  crlPem,
  issueCertificate,
  listIssued,
  releaseCertificate,
  revokeCertificate,
  signCrls,
} from '../../src/index.js';
import {
  ACCESS,
  addOpensslCertificate,
  addRoot,
  addSubCa,
  issue,
  revocationVerdicts,
  writeCrls,
} from '../support/pki.js';
import { workspace } from '../support/workspace.js';

let space, ca;
beforeEach(async () => {
  space = workspace();
  await addRoot(space);
  ca = await addSubCa(space);
});
afterEach(() => vi.useRealTimers());
const travel = (days) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * 86_400_000 });

it('revokes without a token, and OpenSSL and GnuTLS agree on the CRL', async () => {
  for (const name of ['good', 'bad', 'held']) await issue(space, 'sub', name);
  const env = { TOKENSMITH_MODULE: '/nonexistent', TOKENSMITH_PIN: undefined };
  space.ok('ca revoke --ca sub bad.pem --reason keyCompromise --invalidity-date 2020-02-29', { env });
  space.ok('ca revoke --ca sub --name held --reason certificateHold', { env });
  await writeCrls(space, 'root', 'sub');
  expect(['good', 'bad', 'held'].map((name) => revocationVerdicts(space, `${name}.pem`))).toEqual([
    ['good', 'good'],
    ['revoked', 'revoked'],
    ['revoked', 'revoked'],
  ]);
  space.ok('ca release --ca sub held.pem', { env });
  space.ok('ca crl --ca sub --format der --out sub.crl');
  const text = space.tool('openssl crl -inform DER -in sub.crl -noout -text');
  expect(text).toMatch(/CRL Number: \s+2\n[^]*Key Compromise\s+Invalidity Date: \s+Feb 29 00:00:00 2020/);
  expect(text).not.toMatch(/Hold/);
  expect(space.json('ca list --ca sub --status revoked')).toMatchObject([
    { subject: 'CN=bad', reason: 'keyCompromise' },
  ]);
});

it('takes everything below a revoked sub-CA with it', async () => {
  await issue(space, 'sub', 'leaf');
  space.ok('ca revoke --ca root sub/ca.pem --reason cACompromise');
  await writeCrls(space, 'root', 'sub');
  expect(revocationVerdicts(space, 'leaf.pem')).toEqual(['revoked', 'revoked']);
});

it('lists both serials when a name was issued twice', async () => {
  const serials = [await issue(space, 'sub', 'a'), await issue(space, 'sub', 'a', { force: true })].map(
    ({ serial }) => serial,
  );
  await issue(space, 'sub', 'ab');
  expect(space.failure('ca revoke --ca sub --name a')).toMatchObject({
    code: 'CERTIFICATE_AMBIGUOUS',
    details: { serials },
    hint: 'Choose one with --serial.',
  });
  space.ok(`ca revoke --ca sub --serial ${serials[0].toLowerCase()}`);
  expect(space.json('ca revoke --ca sub --name /CN=a').serial).toBe(serials[1]);
});

it('refuses a certificate of another issuer, even under the same name and serial', async () => {
  const { serial } = await issue(space, 'sub', 'a');
  space.tool(`openssl req -x509 -key a.key -subj /O=Example/CN=sub -set_serial 0x${serial} -out twin.pem`);
  for (const file of ['twin.pem', addOpensslCertificate(space, 'other')])
    expect(space.failure(`ca revoke --ca sub ${file}`).message).toMatch(/another issuer/);
  expect(await listIssued({ ca, status: 'valid' })).toHaveLength(1);
});

it('never certifies a compromised key again, and never takes a revocation back', async () => {
  const [{ serial }, twin] = [await issue(space, 'sub', 'a'), await issue(space, 'sub', 'a', { force: true })];
  await revokeCertificate({ ca, serial, reason: 'superseded' });
  await expect(revokeCertificate({ ca, serial, reason: 'certificateHold' })).rejects.toMatchObject({
    code: 'POLICY_REFUSED',
  });
  await expect(releaseCertificate({ ca, serial })).rejects.toThrow(/final/);
  expect(space.ok(`ca revoke --ca sub --serial ${serial} --reason keyCompromise`).stderr).toContain(twin.serial);
  space.tool('openssl ec -in a.key -conv_form compressed -out short.key');
  space.tool('openssl req -new -key short.key -subj /CN=b -out b.csr');
  await expect(issueCertificate({ ...ACCESS, ca, template: 'client', request: space.path('b.csr') })).rejects.toThrow(
    /compromised/,
  );
  expect(space.failure(`ca renew --ca sub --serial ${twin.serial}`).message).toMatch(/compromised/);
});

it('does not sign a CRL by a clock that has gone back', async () => {
  travel(2);
  await signCrls({ ...ACCESS, ca });
  vi.useRealTimers();
  await expect(signCrls({ ...ACCESS, ca })).rejects.toMatchObject({ details: { findings: [{ rule: 'crl-clock' }] } });
});

describe('status', () => {
  it('exits 3 and names the date once the CRL has expired', async () => {
    expect(space.run('ca status --ca sub').status).toBe(0);
    const [crl] = await signCrls({ ...ACCESS, ca, days: 1 / 86_400 });
    expect(crlPem(crl)).toMatch(/^-----BEGIN X509 CRL/);
    await vi.waitFor(() => expect(new Date() > new Date(crl.nextUpdate)).toBe(true), 5000);
    expect(space.run('ca status --ca sub')).toMatchObject({
      status: 3,
      stdout: expect.stringContaining(`CRL 1 expired on ${crl.nextUpdate}`),
    });
  });

  it('warns ahead, and lists what expires soon', async () => {
    await issue(space, 'sub', 'soon', { days: 10 });
    await issue(space, 'sub', 'later');
    await signCrls({ ...ACCESS, ca });
    expect(space.json('ca list --ca sub --expiring-within 30')).toMatchObject([{ subject: 'CN=soon' }]);
    expect(space.json('ca list --ca sub --name LAT')).toMatchObject([{ subject: 'CN=later' }]);
    const statuses = async () => (await caStatus({ ca })).map(({ status }) => status);
    expect(await statuses()).toEqual(['ok', 'ok', 'ok']);
    travel(25);
    expect(await statuses()).toEqual(['ok', 'ok', 'expiring']);
    travel(1790);
    expect(await statuses()).toEqual(['expiring', 'ok', 'expired']);
  });
});
