import { once } from 'node:events';
import { cpSync, readdirSync } from 'node:fs';
import { connect, createServer } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { describeCa, initCa, installCaCertificate, listIssued } from '../../src/index.js';
import { ACCESS, addRoot, addSubCa, certificateText, issue, verifyChain } from '../support/pki.js';
import { PIN, workspace } from '../support/workspace.js';

describe('a chain of root, sub-CA and leaf', () => {
  test.each([
    [{ type: 'rsa:2048' }, 'sha256WithRSAEncryption'],
    [{ type: 'rsa:2048', hash: 'sha512' }, 'sha512WithRSAEncryption'],
    [{ type: 'rsa:2048', hash: 'sha384', padding: 'pss' }, /rsassaPss\s+Hash Algorithm: sha384/],
    [{ type: 'ec:P-256' }, 'ecdsa-with-SHA256'],
    [{ type: 'ec:P-256', hash: 'sha512' }, 'ecdsa-with-SHA512'],
    [{ type: 'ec:P-384' }, 'ecdsa-with-SHA384'],
    [{ type: 'ec:P-521' }, 'ecdsa-with-SHA512'],
    [{ type: 'ed25519' }, 'Signature Algorithm: ED25519'],
  ])('with %j passes OpenSSL and GnuTLS', async (key, algorithm) => {
    const space = workspace();
    await addRoot(space, key);
    await addSubCa(space, key);
    await issue(space, 'sub', 'www.example.com', { template: 'server' });
    verifyChain(space, 'www.example.com.pem');
    for (const file of ['root/ca.pem', 'sub/ca.pem', 'www.example.com.pem'])
      expect(certificateText(space, file)).toMatch(algorithm);
  });

  test('made with commands, from two machines that share only files, serves TLS', async () => {
    const [offline, online] = [workspace().addToken('root'), workspace().addToken('issuing')];
    offline.ok('ca init --ca root --key root --generate ec:P-384 --subject /O=Example/CN=Root');
    online.ok('ca init --ca sub --key sub --generate ec:P-256 --subject CN=Issuing,O=Example --subordinate');
    expect(online.failure(`ca issue --ca sub --template server ${online.addCsr('early')}`).code).toBe('CA_NOT_READY');
    offline.write('sub.csr', online.read('sub/request.csr'));
    online.write('sub.pem', offline.ok('ca issue --ca root --template sub-ca sub.csr').stdout);
    online.write('root.pem', offline.read('root/ca.pem'));
    online.ok('ca install --ca sub sub.pem --chain root.pem');
    online.addCsr('www', '/CN=localhost', '-addext subjectAltName=DNS:localhost,IP:127.0.0.1');
    online.ok('ca issue --ca sub --template server www.csr --out www.pem');

    const identity = { key: online.read('www.key'), cert: online.read('www.pem') + online.read('sub/ca.pem') };
    const server = createServer(identity, (socket) => socket.end('hello')).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const client = connect({ host: '127.0.0.1', port: server.address().port, ca: online.read('root.pem') });
    const [greeting] = await once(client, 'data').finally(() => server.close());
    expect([client.authorized, String(greeting)]).toEqual([true, 'hello']);
    client.destroy();

    expect(online.pkcs11Tool('--list-objects --type cert')).toContain('CN=Issuing');
    expect(offline.pkcs11Tool('--list-objects --type privkey')).toContain('never extractable');
    expect(readdirSync(offline.path('root')).sort()).toEqual(['ca.db', 'ca.pem', 'ca.yaml', 'chain.pem']);
    expect(online.json('ca list --ca sub')).toMatchObject([{ subject: 'CN=localhost', status: 'valid' }]);
    expect(online.json('ca show --ca sub')).toMatchObject({ kind: 'subordinate', issued: 1, pathLength: 0 });
  });
});

describe("a CA's key", () => {
  test('may come from pkcs11-tool, and is found again after it is renamed and the directory moved', async () => {
    const space = workspace().addToken('root');
    space.pkcs11Tool('--keypairgen --key-type EC:prime256v1 --label theirs --id 0a0b');
    await initCa({ ...ACCESS, ca: space.path('old'), key: { label: 'theirs' }, subject: '/CN=Root' });
    cpSync(space.path('old'), space.path('root'), { recursive: true });
    for (const type of ['privkey', 'pubkey']) space.pkcs11Tool(`--type ${type} --id 0a0b --set-id 77`);
    await issue(space, 'root', 'leaf');
    verifyChain(space, 'leaf.pem', 'root');
  });

  test('may be an encrypted file for a sub-CA, but not for a root, and never a plain file', async () => {
    const space = workspace();
    await addRoot(space);
    space.tool('openssl genpkey -algorithm ed25519 -aes256 -pass pass:correct -out sub.key');
    space.tool('openssl genpkey -algorithm ed25519 -out plain.key');
    const sub = { ca: space.path('sub'), subject: '/CN=Sub', keyFile: space.path('sub.key'), passphrase: 'correct' };
    await expect(initCa(sub)).rejects.toMatchObject({ code: 'POLICY_REFUSED' });
    await expect(initCa({ ...sub, subordinate: true, keyFile: space.path('plain.key') })).rejects.toThrow(
      'is not encrypted',
    );
    await initCa({ ...sub, subordinate: true });
    await issue(space, 'root', 'sub/request', { template: 'sub-ca' });
    await installCaCertificate({
      ca: sub.ca,
      certificate: space.path('sub/request.pem'),
      chain: [space.path('root/ca.pem')],
    });
    await expect(issue(space, 'sub', 'leaf', { passphrase: 'wrong' })).rejects.toMatchObject({
      code: 'PASSPHRASE_INCORRECT',
    });
    await issue(space, 'sub', 'leaf', { passphrase: 'correct' });
    verifyChain(space, 'leaf.pem');
  });
});

describe('refusals leave everything as it was', () => {
  test('ca init over a CA, on a certified key, or with a bad subject', async () => {
    const space = workspace();
    const ca = await addRoot(space);
    const before = [space.bytes('root/ca.db'), space.pkcs11Tool('--list-objects')];
    const again = { ...ACCESS, ca: space.path('other'), subject: '/CN=Other' };
    await expect(initCa({ ...again, ca })).rejects.toMatchObject({ code: 'CA_EXISTS' });
    await expect(initCa(again)).rejects.toThrow('already has a certificate');
    const fresh = { ...again, generate: 'ec:P-256', key: { label: 'new' } };
    await expect(initCa({ ...fresh, subject: '/C=Britain/CN=x' })).rejects.toThrow('not a country code');
    await expect(initCa({ ...fresh, template: 'server' })).rejects.toMatchObject({ name: 'TokensmithError' });
    expect(await initCa({ ...fresh, dryRun: true })).toBeUndefined();
    expect([space.bytes('root/ca.db'), space.pkcs11Tool('--list-objects')]).toEqual(before);
    expect(space.exists('other')).toBe(false);
  });

  test('ca install of the wrong certificate, or without its chain', async () => {
    const space = workspace();
    await addRoot(space);
    const ca = await addRoot(space, { name: 'sub', subordinate: true });
    const install = (file, chain = [space.path('root/ca.pem')]) =>
      installCaCertificate({ ...ACCESS, ca, certificate: space.path(file), chain });
    await issue(space, 'root', 'stranger', { template: 'sub-ca' });
    await expect(install('stranger.pem')).rejects.toMatchObject({ code: 'KEY_MISMATCH' });
    await issue(space, 'root', 'sub/request', { out: space.path('leaf.pem') });
    await expect(install('leaf.pem')).rejects.toThrow('not a CA certificate');
    await issue(space, 'root', 'sub/request', { template: 'sub-ca' });
    await expect(install('sub/request.pem', [])).rejects.toThrow('The chain lacks');
    expect((await describeCa({ ca })).kind).toBe('pending');
  });

  test('ca issue with a wrong PIN, a forged request, the wrong kind of file or an existing output', async () => {
    const space = workspace();
    const ca = await addRoot(space);
    space.addCsr('good');
    space.tool('openssl req -in good.csr -outform der -out good.der');
    space.write('forged.csr', Buffer.from(space.read('good.der', 'latin1').replace('good', 'evil'), 'latin1'));
    space.write('taken.pem', 'mine');
    const fails = (rest) => space.failure(`ca issue --ca root --template client ${rest}`);
    expect(fails(`good.csr --out a.pem --pin ${PIN}9`)).toMatchObject({ status: 1, code: 'PIN_INCORRECT' });
    expect(fails('forged.csr --out a.pem')).toMatchObject({ status: 2, code: 'CSR_INVALID' });
    expect(fails('root/ca.pem --out a.pem').message).toContain('this is a certificate, not a certificate request');
    expect(fails('good.csr --out taken.pem')).toMatchObject({ status: 1, code: 'OUTPUT_EXISTS' });
    expect(fails('good.csr --out root/ca.pem --force').message).toContain("one of the CA's own files");
    expect([space.exists('a.pem'), space.read('taken.pem'), await listIssued({ ca })]).toEqual([false, 'mine', []]);
  });
});
