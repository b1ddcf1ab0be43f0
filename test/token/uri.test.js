import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatPkcs11Uri, parsePkcs11Uri } from '../../src/index.js';
import { usualPlaces } from '../../src/token/module-paths.js';

describe('PKCS#11 URIs', () => {
  test.each([
    ['pkcs11:token=root%00%00%00;object=ca', { token: 'root', object: 'ca' }],
    [' pkcs11: token = root%20%20 ; object=my key ;\n', { token: 'root', object: 'my key' }],
    ['pkcs11:id=%00%01;type=private;pin-value=0012', { id: Buffer.of(0, 1), type: 'private', pinValue: '0012' }],
    [
      'PKCS11:object-type=cert?pin-source=file:/p&module-path=/m.so',
      { type: 'cert', pinSource: 'file:/p', modulePath: '/m.so' },
    ],
    ['pkcs11:model=PKCS%2315%20emulated;x-vendor=1?pin-value=a%26b', { model: 'PKCS#15 emulated', pinValue: 'a&b' }],
  ])('reads %j', (text, expected) => {
    expect(parsePkcs11Uri(text)).toEqual(expected);
  });

  test.each([
    ['pkcs11:tokn=a?pin-value=secret', 'unknown attribute "tokn"'],
    ['pkcs11:token=a;token=b?pin-value=secret', 'twice'],
    ['pkcs11:token=a?pin-value=secret%', 'broken % escape'],
    ['pkcs11:token=a?secret', 'not name=value'],
  ])('refuses %s without showing the PIN', (text, problem) => {
    expect(() => parsePkcs11Uri(text)).toThrow(problem);
    expect(() => parsePkcs11Uri(text)).not.toThrow('secret');
  });

  test('any label and ID survive writing and reading', () => {
    const label = fc.string({ unit: 'grapheme', minLength: 1 });
    const property = fc.property(label, fc.uint8Array({ minLength: 1 }), (object, bytes) => {
      const uri = { object, id: Buffer.from(bytes) };
      expect(parsePkcs11Uri(formatPkcs11Uri({ ...uri, pinValue: '1234' }))).toEqual(uri);
    });
    fc.assert(property, { seed: 7512 });
  });
});

test.each([
  ['softhsm2', 'linux', 'arm64', '/usr/lib/aarch64-linux-gnu/softhsm/libsofthsm2.so'],
  ['softhsm2', 'linux', 'x64', '/usr/lib64/pkcs11/libsofthsm2.so'],
  ['softhsm2', 'darwin', 'arm64', '/opt/homebrew/lib/softhsm/libsofthsm2.so'],
  ['opensc', 'darwin', 'x64', '/Library/OpenSC/lib/opensc-pkcs11.so'],
  ['softhsm2', 'win32', 'x64', 'C:\\SoftHSM2\\lib\\softhsm2-x64.dll'],
  ['opensc', 'win32', 'x64', 'C:\\Program Files\\OpenSC Project\\OpenSC\\pkcs11\\opensc-pkcs11.dll'],
])('%s on %s %s is looked for at %s', (module, platform, arch, path) => {
  expect(usualPlaces(module, platform, arch)).toContain(path);
});
