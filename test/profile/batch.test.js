import { statSync } from 'node:fs';
import { beforeEach, expect, it } from 'vitest';
import { readCsv } from '../../src/formats/csv.js';
import { applyBatch } from '../../src/index.js';
import { alterModule, failWith } from '../support/faults.js';
import { addRoot, objectsOn } from '../support/pki.js';
import { PIN, SO_PIN, workspace } from '../support/workspace.js';

let space;
beforeEach(() => {
  space = workspace();
  space.write('p.yaml', 'token:\n  label: ${name}\nkeys: [{ label: k, type: ed25519, id: 01 }]');
});
const pinsIn = (name) => readCsv(space.path(name), ['token']).rows.map(({ cells }) => Object.fromEntries(cells));

it('makes a token with a certificate for each row, with PINs of its own in a private file', async () => {
  await addRoot(space);
  space.write('people.csv', 'name\n"Smith, J"\n=1+1\n007\n');
  const line = `identity --var ca=root --batch people.csv --pin-file pins.csv --ca-pin ${PIN}`;
  space.ok(`apply ${line}`);
  expect(statSync(space.path('pins.csv')).mode & 0o777).toBe(0o600);
  expect(space.read('pins.csv')).toMatch(/^'=1\+1,.*\n'007,/m);
  const rows = pinsIn('pins.csv');
  expect(new Set(rows.flatMap(({ pin, puk, sopin }) => [pin, puk, sopin])).size).toBe(9);
  for (const { token, pin } of rows) expect(objectsOn(space, token, pin)).toHaveLength(4);
  space.ok(['pin', 'unblock', '--token', '007', '--puk', rows[2].puk, '--new-pin', rows[2].pin]);
  expect(space.json(`plan ${line} --check`).changes).toEqual([]);
  expect(space.json('ca list --ca root').map(({ subject }) => subject)).toEqual([
    'CN=Smith\\, J',
    'CN==1\\+1',
    'CN=007',
  ]);
});

it('saves the PINs before the token gets them, and goes on after a stop', async () => {
  const options = {
    batch: space.write('people.csv', 'name\na\nb\nc\n'),
    pinFile: space.path('pins.csv'),
    soPin: SO_PIN,
  };
  const restore = alterModule({
    C_InitPIN(real, session, pin) {
      expect(space.read('pins.csv')).toContain(pin);
      return pinsIn('pins.csv').length === 2 ? failWith('CKR_DEVICE_REMOVED') : real(session, pin);
    },
  });
  await expect(applyBatch(space.path('p.yaml'), options)).rejects.toThrow(/people.csv:3 \(1 of 3 rows are done\)/);
  restore();
  const before = pinsIn('pins.csv');
  expect((await applyBatch(space.path('p.yaml'), options)).map(({ changes }) => changes.length)).toEqual([0, 2, 2]);
  expect(pinsIn('pins.csv').slice(0, 2)).toEqual(before);
  expect(space.read('pins.csv')).not.toContain(SO_PIN);
});

it('reads a file as a spreadsheet saves it, and keeps leading zeros', () => {
  space.write(
    'people.csv',
    Buffer.from('\uFEFFStaff list;;\r\n\r\nName;PIN;Room\r\nZoë;001234;7\r\n;;\r\n', 'utf16le'),
  );
  expect(space.ok(`apply p.yaml --batch people.csv --so-pin ${SO_PIN}`).stderr).toMatch(/column "Room" is not used/);
  expect(objectsOn(space, 'Zoë', '001234')).toContain('Private k 01');
});

it.each([
  ['name\na\na\n', /people.csv:3: the token label "a" is also that of people.csv:2/],
  ['name\na\nSmith, J\n', /people.csv:3: the row has more cells/],
  ['name,pin\na,123456\nb,1.23457E+11\n', /people.csv:3: a spreadsheet has turned the PIN into a number/],
  ['nome\na\n', /no header row/],
])('refuses %j before it touches a token', (text, message) => {
  space.write('people.csv', text);
  expect(space.failure(`apply p.yaml --batch people.csv --so-pin ${SO_PIN}`)).toMatchObject({
    status: 2,
    message: expect.stringMatching(message),
  });
  expect(space.json('token list')).toEqual([]);
});
