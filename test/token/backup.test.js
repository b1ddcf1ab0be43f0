import { beforeEach, expect, it } from 'vitest';
import { addOpensslCertificate, objectsOn } from '../support/pki.js';
import { workspace } from '../support/workspace.js';

let space;
beforeEach(() => {
  space = workspace().addToken('a').addToken('b');
  space.env.TOKENSMITH_PASSPHRASE = 'long enough';
});

it.each(['rsa:2048', 'ec:secp384r1', 'aes:256'])('moves an extractable %s key to another token', (type) => {
  space.ok(`key generate ${type} --token a --label k --extractable`);
  space.ok('key backup --token a --out k.backup');
  expect(space.json('key restore k.backup --token b').tested).toBe(true);
  expect(objectsOn(space, 'b')).toEqual(objectsOn(space, 'a'));
  expect(space.json('key list --token b')[0].type).toBe(type);
});

it('brings the certificate along, and restores nothing on a wrong passphrase, a dry run or a clash', () => {
  addOpensslCertificate(space, 'leaf');
  space.write('both.pem', space.read('leaf.key') + space.read('leaf.pem'));
  space.ok('key import both.pem --token a --extractable');
  space.ok('key backup --token a --out k.backup');
  expect(space.failure('key restore k.backup --token b --passphrase different').code).toBe('PASSPHRASE_INCORRECT');
  expect(space.failure('key restore k.backup --token a').code).toBe('OBJECT_EXISTS');
  space.ok('key restore k.backup --token b --dry-run');
  expect(objectsOn(space, 'b')).toEqual([]);
  space.ok('key restore k.backup --token b');
  space.ok('sign --token b --in leaf.pem --out sig');
  space.tool('openssl dgst -sha256 -prverify leaf.key -signature sig leaf.pem');
  expect(space.ok('cert export --token b').stdout).toBe(space.read('leaf.pem'));
});

it('wraps under a key of the token', () => {
  space.ok('key generate aes:256 --token a --label kek --usage unwrap');
  space.ok('key generate ec:P-256 --token a --label k --extractable');
  const before = objectsOn(space, 'a');
  space.ok('key backup --token a --key k --wrap-key kek --out k.backup');
  space.ok('key delete --token a --key k --yes');
  space.ok('key restore k.backup --token a');
  expect(objectsOn(space, 'a')).toEqual(before);
});

it('refuses a key that may never leave', () => {
  space.ok('key generate ec:P-256 --token a --label k');
  expect(space.failure('key backup --token a --out k.backup').message).toMatch(/may never leave/);
  expect(space.exists('k.backup')).toBe(false);
});

it('warns at once of an extractable key that this token cannot wrap', () => {
  const { stderr } = space.ok('key generate ed25519 --token a --label k --extractable');
  const canWrap = space.run('key backup --token a --out k.backup').status === 0;
  expect(/cannot be backed up/.test(stderr)).toBe(!canWrap);
});
