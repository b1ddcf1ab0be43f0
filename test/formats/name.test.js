import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nameAttribute, parseName } from '../../src/formats/name-syntax.js';
import { decodeName, encodeName, formatName } from '../../src/formats/name.js';

test.each([
  '/C=GB/O=Example/CN=Root',
  'CN=Root,O=Example,C=GB',
  'C=GB, O=Example, CN=Root',
  ' c = GB,o=Example,cn=Root',
])('%s is encoded widest first', (typed) => {
  expect(parseName(typed).map(([{ text }]) => text)).toEqual(['GB', 'Example', 'Root']);
});

test.each([
  ['/CN=a\\/b', 'a/b'],
  ['CN=Doe\\, Jane', 'Doe, Jane'],
  ['CN="Doe, Jane"', 'Doe, Jane'],
  ['/CN=Acme "West" Ltd', 'Acme "West" Ltd'],
  ['/CN=DOM\\user', 'DOM\\user'],
  ['/CN=#1', '#1'],
  ['/CN=C++', 'C++'],
  ['CN=Zo\\C3\\AB', 'Zoë'],
])('%s has one value', (typed, value) => {
  expect(parseName(typed).flat()).toMatchObject([{ text: value }]);
});

test.each([
  ['/CM=x', 'not an attribute'],
  ['/C=Britain', 'not a country code'],
  ['Root CA', 'has no "="'],
  ['/CN=', 'has no value'],
  [`/CN=${'x'.repeat(65)}`, 'longer than 64'],
  ['/CN=a\u001b[2J', 'cannot hold'],
])('%j is refused', (typed, message) => {
  expect(() => parseName(typed)).toThrow(message);
});

test('what is printed reads back as the same name', () => {
  const value = fc.string({ unit: fc.constantFrom(...'ab ,+="\\/#<>;é中'), minLength: 1, maxLength: 12 });
  const roundTrip = fc.property(value, value, (organization, common) => {
    const der = encodeName([[nameAttribute('O', organization)], [nameAttribute('CN', common)]]);
    expect(encodeName(parseName(formatName(decodeName(der))))).toEqual(der);
  });
  fc.assert(roundTrip, { seed: 1, numRuns: 500 });
});
