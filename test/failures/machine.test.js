import { spawnSync } from 'node:child_process';
import { readdirSync, truncateSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { addRoot } from '../support/pki.js';
import { COMMAND, SO_PIN, workspace } from '../support/workspace.js';

const canMount = spawnSync('unshare', ['--map-root-user', '--mount', 'true']).status === 0;

describe.runIf(canMount || process.env.CI)('on a real file system', () => {
  const issue = '"$@" ca issue --ca disk/root --template client a.csr --out a.pem';
  it.each([
    ['is full', 'cat /dev/zero >disk/filler', 'rm disk/filler', /the disk is full/],
    ['is read-only', 'mount -o remount,ro,bind disk', 'mount -o remount,rw,bind disk', /cannot be written/],
  ])('a CA whose disk %s signs nothing, and works again afterwards', async (_, spoil, mend, cause) => {
    const space = workspace();
    await addRoot(space);
    space.addCsr('a');
    const script = `mkdir disk; mount -t tmpfs -o size=1m tmpfs disk; cp -r root disk; ${spoil}
      ${issue} || ls a.pem; ${mend}; ${issue} && "$@" ca audit verify --ca disk/root && "$@" ca list --ca disk/root --json >list`;
    const { status, stderr } = space.attempt([
      'unshare',
      '--map-root-user',
      '--mount',
      'sh',
      '-c',
      script,
      'sh',
      process.execPath,
      COMMAND,
    ]);
    expect([status, stderr]).toEqual([0, expect.stringMatching(cause)]);
    expect(stderr).toMatch(/a\.pem.*No such file/);
    expect(JSON.parse(space.read('list'))).toHaveLength(1);
  });
});

it('Ctrl-C in the middle of a large file leaves nothing of it', async () => {
  const space = workspace().addToken();
  space.ok('key generate rsa:2048 --label k');
  truncateSync(space.write('large', ''), 2 ** 33);
  space.write('out/other', '');
  const { child, ended } = space.start('encrypt --in large --out out/sealed');
  const count = () => readdirSync(space.path('out')).length;
  while (count() === 1 && child.exitCode === null) await pause(5);
  await pause(100);
  child.kill('SIGINT');
  expect((await ended).signal).toBe('SIGINT');
  await expect.poll(count, { timeout: 60_000 }).toBe(1);
});

const all = async (space, lines) =>
  (await Promise.all(lines.map((line) => space.start(line).ended))).map(({ status, stderr }) => status && stderr);

it('eight processes on one CA wait their turn', async () => {
  const space = workspace();
  await addRoot(space);
  const numbers = [0, 1, 2, 3];
  const lines = numbers.flatMap((number) => [
    `ca issue --ca root --template client ${space.addCsr(`n${number}`)} --out n${number}.pem`,
    `ca crl --ca root --out ${number}.crl`,
  ]);
  expect(await all(space, lines)).toEqual(Array(8).fill(0));
  expect(new Set(numbers.map((number) => space.tool(`openssl crl -in ${number}.crl -noout -crlnumber`))).size).toBe(4);
  expect(space.json('ca list --ca root')).toHaveLength(4);
  space.ok('ca audit verify --ca root --token root');
});

it('two processes that apply one profile make one token with one key', async () => {
  const space = workspace();
  const apply = `apply ${space.write('p.yaml', 'token: { label: t }\nkeys: [{ label: k, type: rsa:2048 }]')} --so-pin ${SO_PIN}`;
  expect(await all(space, [apply, apply])).toEqual([0, 0]);
  expect([space.json('token list').length, space.json('key list').length]).toEqual([1, 1]);
});
