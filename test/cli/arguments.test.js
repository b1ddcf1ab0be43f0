import { expect, test } from 'vitest';
import { parseArguments } from '../../src/cli/parse.js';
import { workspace } from '../support/workspace.js';

const command = {
  positionals: { file: { optional: true } },
  options: {
    pin: { type: 'secret' },
    out: { type: 'string', alias: 'o' },
    days: { type: 'integer' },
    format: { type: 'string', choices: ['pem', 'der'] },
    san: { type: 'list' },
    force: { type: 'flag' },
  },
};
const parse = (line) => parseArguments(command, line.split(' '), 'tokensmith x');

test.each([
  ['--pin 0012 007', { pin: '0012', file: '007' }],
  ['--pin 1e3 0x10', { pin: '1e3', file: '0x10' }],
  ['--pin=-abc', { pin: '-abc' }],
  ['--pin="ab"', { pin: '"ab"' }],
  ["--pin 'ab'", { pin: "'ab'" }],
  ['--pin=a=b', { pin: 'a=b' }],
  ['--pin true', { pin: 'true' }],
  ['- -o -', { file: '-', out: '-' }],
  ['--force false', { force: true, file: 'false' }],
  ['-- --force', { force: false, file: '--force' }],
  ['--san a --san b c', { san: ['a', 'b'], file: 'c' }],
  ['--days 030 --format DER', { days: 30, format: 'der' }],
])('%s is read as typed', (line, expected) => {
  expect(parse(line)).toMatchObject(expected);
});

test.each([
  ['--pin', '--pin needs a value'],
  ['--out --force', '--out needs a value'],
  ['--force=no', '--force takes no value'],
  ['--pin 1 --pin 2', 'more than once'],
  ['--days 1.5', 'whole number'],
  ['--format pam', 'cannot be "pam"'],
  ['--froce', 'no option --froce'],
  ['--out=', '--out is empty'],
  ['a b', '1 argument too many'],
])('%s is bad usage', (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test('a mistyped command gets the nearest one and status 2', () => {
  expect(workspace().failure('token lsit')).toMatchObject({ status: 2, code: 'USAGE', hint: 'Did you mean "list"?' });
});

test('options may come before the command', () => {
  expect(workspace().addToken('key').ok('--json --token key token show').json.token.label).toBe('key');
});
