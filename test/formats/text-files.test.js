import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readIndex } from '../../src/ca/openssl/index-file.js';
import { readCsv } from '../../src/formats/csv.js';
import { loadProfile } from '../../src/profile/load.js';
import { PendingFile, writeFileAtomically } from '../../src/formats/files.js';
import { readSecretReference } from '../../src/formats/secret-reference.js';
import { YamlFile } from '../../src/formats/yaml-file.js';
import { workspace } from '../support/workspace.js';

const space = workspace();
const yaml = (text) => new YamlFile('test.yaml', 'INVALID_INPUT', text).content;

test.each([
  ['no line end', '004711'],
  ['CRLF and an empty line', '004711\r\n\r\n'],
  ['a byte-order mark', '\uFEFF004711\n'],
  ['UTF-16', Buffer.from('\uFEFF004711\r\n', 'utf16le')],
])('a PIN file with %s keeps its leading zeros', (_, content) => {
  expect(readSecretReference(`file:${space.write('pin.txt', content)}`)).toBe('004711');
});

test.each([
  ['004711\n990011\n', 'more than one line'],
  ['004711 \n', 'white space'],
  [Buffer.from('gr\xfcn4711', 'latin1'), 'not UTF-8'],
])('the PIN file %j is refused, as a wrong guess would cost a try', (content, message) => {
  expect(() => readSecretReference(`file:${space.write('pin.txt', content)}`)).toThrow(message);
});

test('YAML values stay what was typed', () => {
  expect(yaml('a: 0012\nb: no\nc: 1e3\nd: 2024-01-02')).toEqual({ a: '0012', b: 'no', c: '1e3', d: '2024-01-02' });
});

test('YAML aliases that multiply, and endless nesting, are refused', () => {
  const levels = Array.from({ length: 30 }, (_, n) => `l${n + 1}: &l${n + 1} [*l${n}, *l${n}, *l${n}]`);
  for (const text of [['l0: &l0 x', ...levels].join('\n'), 'a: &a [*a]', `a: ${'['.repeat(50_000)}`])
    expect(() => yaml(text)).toThrow(expect.objectContaining({ name: 'TokensmithError' }));
});

test('an output file appears whole or not at all, and never replaces one that appeared meanwhile', () => {
  const path = space.path('out', 'result');
  space.write('out/other', '');
  const file = new PendingFile(path);
  file.write('half');
  expect(space.exists(path)).toBe(false);
  writeFileAtomically(path, 'first');
  expect(() => file.commit()).toThrow('already exists');
  expect([space.read(path), readdirSync(space.path('out'))]).toEqual(['first', ['other', 'result']]);
});

test('the fence around a pasted table is no row', () => {
  const { rows } = readCsv(space.write('pasted.csv', '```csv\nname\nalice\n```\n'), ['name']);
  expect(rows).toEqual([{ line: 3, cells: new Map([['name', 'alice']]) }]);
});

test('an index.txt that a spreadsheet saved reads as before', () => {
  const read = (line) => [...readIndex(space.write('index.txt', line))];
  expect(read('"V"\t"491231235959Z"\t""\t"0A"\t"unknown"\t"/CN=a ""b""\t\r\n')).toEqual(
    read('V\t491231235959Z\t\t0A\tunknown\t/CN=a "b"\n'),
  );
});

test('an OpenSC profile is known by its ending in any case, and is never empty', () => {
  expect(loadProfile(space.write('A.PROFILE', 'pin user-pin { min-length = 7; }')).policy.pin.minLength).toBe(7);
  expect(() => loadProfile(space.write('b.profile', ''))).toThrow('the file is empty');
});
