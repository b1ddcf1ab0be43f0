import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { addOpensslCertificate } from '../support/pki.js';
import { SO_PIN, workspace } from '../support/workspace.js';

it('describes a token that other tools filled, and exports DER that reads back the same', () => {
  const space = workspace().addToken('t');
  space.pkcs11Tool('--keypairgen --key-type rsa:2048 --id 01 --label k --usage-sign', 't');
  space.pkcs11Tool('--keygen --key-type AES:32 --id 02 --label s', 't');
  space.tool(`openssl x509 -in ${addOpensslCertificate(space, 'a-ca')} -outform DER -out ca.der`);
  space.pkcs11Tool('--write-object ca.der --type cert --id 03 --label c', 't');
  const dump = space.json('pkcs15 dump');
  expect(dump).toMatchObject({
    tokenInfo: { label: 't' },
    authObjects: [{ id: '01' }, { id: 'ff' }],
    privateKeys: [{ id: '01', type: 'rsa', bits: 2048, authId: '01', usage: expect.arrayContaining(['sign']) }],
    secretKeys: [{ id: '02', bits: 256 }],
    certificates: [{ id: '03', authority: true, value: { path: '3f0050154301' } }],
  });
  space.ok('pkcs15 export out');
  expect(space.bytes('out/3F00/5015/4301')).toEqual(space.bytes('ca.der'));
  for (const file of ['2F00', '5015/5031', '5015/5032', '5015/4401', '5015/4402'])
    space.tool(`openssl asn1parse -inform DER -in out/3F00/${file}`);
  expect(dump).toMatchObject(space.json('pkcs15 dump --dir out'));
  expect(space.failure('pkcs15 export out').code).toBe('OUTPUT_EXISTS');
  expect(space.run('pkcs15 dump', { env: { TOKENSMITH_PIN: undefined } }).stderr).toMatch(/PIN 01 was not given/);
});

it("follows the profile's file IDs, AID, ID style and direct certificates", () => {
  const space = workspace();
  addOpensslCertificate(space, 'a-ca');
  space.write(
    'p.yaml',
    `token: { label: t, manufacturer: Example }
pkcs15: { aid: A00102, directory: 6000, files: { odf: 6001, cdf: 6004 }, idStyle: native, directCertificates: true }
keys: [{ label: k, type: "ec:P-256" }]
certificates: [{ label: c, file: a-ca.pem }]`,
  );
  space.ok(`apply p.yaml --so-pin ${SO_PIN}`);
  space.ok('pkcs15 export out');
  expect(readdirSync(space.path('out/3F00/6000'))).toEqual([
    '4401',
    '4402',
    '4403',
    '4405',
    '4406',
    '5032',
    '5033',
    '5501',
    '6001',
    '6004',
  ]);
  expect(space.json('pkcs15 dump --dir out')).toMatchObject({
    applications: [{ aid: 'a00102', path: '3f006000' }],
    tokenInfo: { manufacturer: 'Example' },
    privateKeys: [{ id: '45' }],
    certificates: [
      { id: '46', value: { direct: space.attempt('openssl x509 -in a-ca.pem -outform DER').bytes.toString('hex') } },
    ],
  });
});
