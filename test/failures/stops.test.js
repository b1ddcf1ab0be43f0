import { join } from 'node:path';
import { expect, it } from 'vitest';
import { JOBS, stopEverywhere } from '../support/jobs.js';
import { COMMAND, ROOT, words } from '../support/workspace.js';

function stopping(line, cause) {
  const command = [process.execPath, '--require', join(ROOT, 'test/support/stop-at.cjs'), COMMAND, ...words(line)];
  return (space, step) => {
    const { status, signal, stderr } = space.attempt(command, { env: { STOP_AT: String(step), STOP_BY: cause } });
    const where = /stopped at \w+/.exec(stderr)?.[0];
    if (!where) expect(status, stderr).toBe(0);
    else if (cause === 'ENOSPC') expect([status, stderr]).toEqual([1, expect.stringMatching(/the disk is full/)]);
    else expect(signal).toBe(cause);
    return where;
  };
}

it.each(Object.keys(JOBS))('%s can be killed at each of its writes', async (name) => {
  expect(await stopEverywhere(JOBS[name], stopping(JOBS[name].line, 'SIGKILL'))).toBeGreaterThan(0);
});

it.each(Object.keys(JOBS).filter((name) => !name.startsWith('pin')))(
  '%s can find the disk full at each of its writes',
  async (name) => {
    expect(await stopEverywhere(JOBS[name], stopping(JOBS[name].line, 'ENOSPC'))).toBeGreaterThan(0);
  },
);

it('Ctrl-C ends a command at once, wherever it is', async () => {
  expect(await stopEverywhere(JOBS['ca crl'], stopping(JOBS['ca crl'].line, 'SIGINT'))).toBeGreaterThan(3);
});
