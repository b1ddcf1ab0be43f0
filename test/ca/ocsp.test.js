import { once } from 'node:events';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { revokeCertificate, rolloverCa } from '../../src/index.js';
import { ACCESS, addOpensslCertificate, addRoot, issue } from '../support/pki.js';
import { workspace } from '../support/workspace.js';

const MALFORMED = '30030a0101';
let space, ca;
beforeEach(async () => {
  space = workspace();
  ca = await addRoot(space);
  for (const name of ['good', 'bad']) await issue(space, 'root', name);
  await revokeCertificate({ ca, name: 'bad', reason: 'keyCompromise' });
});

async function serve(more = '', options) {
  const { child, ended } = space.start(`ca ocsp serve --ca root --port 0 ${more}`, options);
  onTestFinished(async () => {
    child.kill();
    expect((await ended).status).toBe(0);
  });
  const [line] = await Promise.race([
    once(child.stdout, 'data'),
    ended.then(({ stderr }) => Promise.reject(new Error(stderr))),
  ]);
  return /http:\/\/127\.0\.0\.1:\d+\//.exec(line)[0];
}

function opensslSays(source, what, issuer = 'root/ca.pem') {
  const { stdout, stderr } = space.attempt(`openssl ocsp -CAfile ${issuer} -issuer ${issuer} ${what} ${source}`);
  expect(stderr).toBe('Response verify OK\n');
  return /: (good|revoked|unknown)/.exec(stdout)[1];
}

function gnutlsSays(url, file, issuer = 'root/ca.pem') {
  const { stdout } = space.attempt(
    `ocsptool --ask=${url} --nonce --load-issuer ${issuer} --load-cert ${file} --load-trust ${issuer}`,
  );
  expect(stdout).toContain('Verifying OCSP Response: Success');
  return /Certificate Status: (\w+)/.exec(stdout)[1];
}

it("answers with a delegate's key while the CA's token is away, and sees a revocation at once", async () => {
  await issue(space, 'root', 'responder', { template: 'ocsp' });
  const url = await serve('--responder responder.pem --responder-key responder.key', {
    env: { TOKENSMITH_MODULE: '/nonexistent' },
  });
  for (const hash of ['-sha1', '-sha256']) {
    const asked = ['-cert good.pem', '-cert bad.pem', '-serial 0x1234', '-serial -5'].map((what) =>
      opensslSays(`-url ${url}`, `${hash} ${what}`),
    );
    expect(asked).toEqual(['good', 'revoked', 'unknown', 'unknown']);
  }
  expect([gnutlsSays(url, 'good.pem'), gnutlsSays(url, 'bad.pem')]).toEqual(['good', 'revoked']);
  expect(opensslSays(`-url ${url} -no_nonce`, '-cert good.pem')).toBe('good');
  await revokeCertificate({ ca, name: 'good' });
  expect(opensslSays(`-url ${url} -no_nonce`, '-cert good.pem')).toBe('revoked');
});

it('answers for both keys after a rollover, and never says good under the wrong one', async () => {
  await rolloverCa({ ...ACCESS, ca, generate: 'rsa:2048' });
  const { serial } = await issue(space, 'root', 'new');
  const url = await serve();
  expect(['good', 'bad'].map((name) => opensslSays(`-url ${url}`, `-cert ${name}.pem`, 'root/ca-1.pem'))).toEqual([
    'good',
    'revoked',
  ]);
  expect([
    opensslSays(`-url ${url}`, '-cert new.pem'),
    gnutlsSays(url, 'new.pem'),
    gnutlsSays(url, 'bad.pem', 'root/ca-1.pem'),
  ]).toEqual(['good', 'good', 'revoked']);
  expect(opensslSays(`-url ${url}`, `-serial 0x${serial}`, 'root/ca-1.pem')).toBe('unknown');
  await issue(space, 'root', 'meanwhile');
});

it('answers GET with caching headers, and carries on after bad requests', async () => {
  const url = await serve();
  const answer = async (path, init) => Buffer.from(await (await fetch(url + path, init)).arrayBuffer());
  const request = space.attempt('openssl ocsp -issuer root/ca.pem -cert good.pem -no_nonce -reqout -').bytes;
  for (const body of ['', 'junk', request.subarray(0, -3), Buffer.alloc(20_000)])
    expect((await answer('', { method: 'POST', body })).toString('hex')).toBe(MALFORMED);
  expect((await answer('%zz')).toString('hex')).toBe(MALFORMED);
  expect((await fetch(url, { method: 'DELETE' })).status).toBe(405);
  const foreign = space.attempt(
    `openssl ocsp -issuer ${addOpensslCertificate(space, 'other-ca')} -serial 1 -reqout -`,
  ).bytes;
  expect((await answer('', { method: 'POST', body: foreign })).toString('hex')).toBe('30030a0106');
  for (const path of [encodeURIComponent(request.toString('base64')), `ocsp/${request.toString('base64')}`]) {
    expect((await fetch(url + path)).headers.get('cache-control')).toMatch(/^max-age=\d+, public/);
    space.write('answer.der', await answer(path));
    expect(opensslSays('-respin answer.der -no_nonce', '-cert good.pem')).toBe('good');
  }
});

it('signs files under the paths that clients ask for, with a delegate on a token', async () => {
  space.addToken('online').ok('key generate ec:P-256 --token online --label r');
  space.ok('key csr --token online --subject /CN=r --out r.csr');
  const { serial } = await issue(space, 'root', 'r', { template: 'ocsp' });
  expect(space.json('ca ocsp sign --ca root --out-dir www --responder r.pem').certificates).toBe(3);
  for (const hash of ['-sha1', '-sha256']) {
    for (const [name, status] of [
      ['good', 'good'],
      ['bad', 'revoked'],
    ]) {
      const what = `${hash} -cert ${name}.pem`;
      const path = space
        .attempt(`openssl ocsp -issuer root/ca.pem ${what} -no_nonce -reqout -`)
        .bytes.toString('base64');
      expect(opensslSays(`-no_nonce -respin www/${path.replace(/\/$/, '/index')}`, what)).toBe(status);
    }
  }
  expect(opensslSays(`-no_nonce -respin www/serial/${serial}.der`, '-cert r.pem')).toBe('good');
  expect(
    space.failure('ca ocsp sign --ca root --out-dir www --responder good.pem --responder-key good.key').message,
  ).toMatch(/not certified for OCSPSigning/);
});
