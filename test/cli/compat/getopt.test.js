import { expect, test } from 'vitest';
import { getopt } from '../../../src/cli/compat/getopt.js';

const specs = {
  erase: { short: 'E' },
  verbose: { short: 'v' },
  id: { short: 'i', value: 'HEX' },
  pin: { value: 'PIN' },
  puk: { value: 'PUK' },
  'puk-id': { value: 'HEX' },
  'md-guid': { value: 'GUID' },
  module: { value: 'PATH', added: true },
};

function parse(line) {
  const { options, operands } = getopt('tool', specs, line.split(' '));
  return [...options.map(({ name, value }) => (value ? `${name}=${value}` : name)), ...operands].join(' ');
}

test.each([
  ['-Evv -i01', 'erase verbose verbose id=01'],
  ['-Ei 01', 'erase id=01'],
  ['-iEv', 'id=Ev'],
  ['--pin -abc --pin=a=b', 'pin=-abc pin=a=b'],
  ['--pi 0012 --puk 1 --puk- 2', 'pin=0012 puk=1 puk-id=2'],
  ['--m a --mo b', 'md-guid=a module=b'],
  ['a -E - -- -v', 'erase a - -v'],
])('%s is read as getopt_long reads it', (line, expected) => {
  expect(parse(line)).toBe(expected);
});

test.each([
  ['--pu 1', '--pu is ambiguous'],
  ['--erase=yes', '--erase takes no value'],
  ['-Ei', '--id needs a value'],
  ['-Ex', 'no option -x'],
  ['-E-v', 'no option "-"'],
  ['--constructor', 'no option --constructor'],
  ['--pin123456', /no option --pin…$/],
])('%s is bad usage', (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test('the last value of an option wins', () => {
  expect(getopt('tool', specs, ['-i', '01', '--id', '02']).get('id')).toBe('02');
});
