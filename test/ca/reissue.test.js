import { beforeEach, expect, it } from 'vitest';
import { verifyAudit } from '../../src/index.js';
import {
  addRoot,
  addSubCa,
  certificateText,
  issue,
  revocationVerdicts,
  verifyChain,
  writeCrls,
} from '../support/pki.js';
import { PIN, workspace } from '../support/workspace.js';

let space;
beforeEach(async () => {
  space = workspace();
  await addRoot(space);
});
const verifies = (file, trusted, untrusted) =>
  space.attempt(`openssl verify -x509_strict -CAfile ${trusted} ${untrusted ? `-untrusted ${untrusted}` : ''} ${file}`)
    .status === 0;
const audit = async (name) => (await verifyAudit({ ca: space.path(name) })).problems;

it('renews a leaf, a sub-CA and a root, and what they issued still verifies', async () => {
  await addSubCa(space, { days: 100 });
  space.addCsr('www', '/CN=www', '-addext subjectAltName=DNS:www.example');
  await issue(space, 'sub', 'www', { template: 'server', days: 30 });
  space.ok('ca renew --ca root --days 9000');
  space.ok('ca renew --ca sub');
  space.ok('ca issue --ca root --template sub-ca sub/request.csr --out sub2.pem');
  space.ok('ca install --ca sub sub2.pem --chain root/chain.pem');
  space.ok('ca renew --ca sub www.pem --days 200 --out www2.pem');
  for (const file of ['www.pem', 'www2.pem']) verifyChain(space, file);
  const body = (file) => /Subject: [^]*Signature Algorithm/.exec(certificateText(space, file))[0].split('\n').sort();
  expect(body('www2.pem')).toEqual(body('www.pem'));
  expect(space.ok('cert export --token root').stdout).toBe(space.read('root/ca.pem'));
  expect([await audit('root'), await audit('sub')]).toEqual([[], []]);
});

it.each([
  ['the same name and token', ''],
  ['a new name and token', `--subject /O=Example/CN=root-2 --new-token second --new-pin ${PIN}`],
])('rolls a root over to %s: either root leads to everything, and each key signs its own CRL', async (_, more) => {
  space.addToken('second');
  for (const name of ['old-good', 'old-bad']) await issue(space, 'root', name);
  space.ok(`ca rollover --ca root --generate ec:P-384 ${more}`);
  for (const name of ['new-good', 'new-bad']) await issue(space, 'root', name);
  expect(verifies('new-good.pem', 'root/ca-1.pem')).toBe(false);
  expect(verifies('new-good.pem', 'root/ca-1.pem', 'root/rollover-2/new-with-old.pem')).toBe(true);
  expect(verifies('old-good.pem', 'root/ca.pem', 'root/rollover-2/old-with-new.pem')).toBe(true);
  expect(space.ok('ca revoke --ca root old-bad.pem').stdout).toContain('--generation 1');
  space.ok('ca revoke --ca root new-bad.pem');
  for (const [age, generation, anchor] of [
    ['old', 1, 'root/ca-1.pem'],
    ['new', 2, 'root/ca.pem'],
  ]) {
    space.ok(`ca crl --ca root --generation ${generation} --out crls.pem --force`);
    const verdicts = ['good', 'bad'].map((state) =>
      revocationVerdicts(space, `${age}-${state}.pem`, { anchor, chain: anchor }),
    );
    expect(verdicts).toEqual([
      ['good', 'good'],
      ['revoked', 'revoked'],
    ]);
  }
  expect(space.json('ca crl --ca root --all --out all.pem').crls).toMatchObject([
    { number: '3', entries: 1 },
    { number: '4', entries: 1 },
  ]);
  expect(await audit('root')).toEqual([]);
});

it('rolls a sub-CA over once its new certificate is installed, and keeps the edited settings of each key', async () => {
  await addSubCa(space);
  space.write('sub/ca.yaml', `${space.read('sub/ca.yaml')}urls: { ocsp: "http://ocsp.example/" }\n`);
  space.ok('ca rollover --ca sub --generate ed25519');
  await issue(space, 'sub', 'before');
  expect(space.failure('ca rollover --ca sub --generate ed25519').code).toBe('CA_NOT_READY');
  space.ok('ca issue --ca root --template sub-ca sub/request.csr --out sub2.pem');
  space.ok('ca install --ca sub sub2.pem --chain root/chain.pem');
  await issue(space, 'sub', 'after');
  expect(certificateText(space, 'after.pem')).toMatch(/ED25519[^]*ocsp.example/);
  await writeCrls(space, 'root', 'sub');
  expect(revocationVerdicts(space, 'after.pem')).toEqual(['good', 'good']);
  expect(revocationVerdicts(space, 'before.pem', { chain: 'sub/ca-1.pem' })[0]).toBe('good');
  expect(await audit('sub')).toEqual([]);
});

it('cross-signs with the subject and key identifier exactly as they are', () => {
  space.write('odd.cnf', '[req]\ndistinguished_name=dn\nstring_mask=nombstr\n[dn]');
  const extensions = '-addext basicConstraints=CA:TRUE -addext subjectKeyIdentifier=0102030405';
  space.tool(
    `openssl req -x509 -config odd.cnf -newkey ed25519 -nodes -keyout p.key -subj /CN=Partner/C=GB ${extensions} -out p.pem`,
  );
  space.tool(
    'openssl req -x509 -newkey ed25519 -nodes -keyout l.key -subj /CN=leaf -CA p.pem -CAkey p.key -addext basicConstraints=CA:FALSE -out l.pem',
  );
  space.ok('ca cross-sign --ca root p.pem --out cross.pem');
  const identity = (file) =>
    space.tool(`openssl x509 -in ${file} -noout -subject -nameopt dump_all,dump_der -ext subjectKeyIdentifier`);
  expect(identity('cross.pem')).toBe(identity('p.pem'));
  expect(verifies('l.pem', 'root/ca.pem', 'cross.pem')).toBe(true);
  space.write('narrow.yaml', 'extends: sub-ca\nnameConstraints: { permitted: ["dirName:/O=Nobody"] }');
  space.ok('ca cross-sign --ca root p.pem --template narrow.yaml --out narrow.pem');
  expect(verifies('l.pem', 'root/ca.pem', 'narrow.pem')).toBe(false);
  expect(space.failure('ca cross-sign --ca root l.pem').message).toMatch(/not a CA/);
});
