import { expect, it } from 'vitest';
import { Pkcs11Module } from '../../src/token/module.js';
import { alterModule, failWith } from '../support/faults.js';
import { runHere } from '../support/in-process.js';
import { JOBS, stopEverywhere } from '../support/jobs.js';
import { SOFTHSM } from '../support/workspace.js';

/** The module's own end must work, or the next run in this process could not start it. */
function callNames() {
  const module = Pkcs11Module.open(SOFTHSM);
  module.close();
  return Object.keys(module.api).filter((name) => name !== 'C_Finalize');
}

/** A job asks the same few questions hundreds of times. Of each run of calls that only read, the first is failed. */
const READS = /^C_(Get|FindObjects)/;

function failing(line, { forGood, writesOnly }) {
  return async (space, step) => {
    let [count, isReading, where] = [0, false];
    const guard =
      (name) =>
      (real, ...args) => {
        const isRead = READS.test(name) || /Session$/.test(name);
        const counts = writesOnly ? /Object$|PIN$/.test(name) : !(isRead && isReading);
        isReading = isRead;
        const isNow = counts && ++count === step;
        if (isNow) where = name;
        return isNow || (where && forGood)
          ? failWith(forGood ? 'CKR_DEVICE_REMOVED' : 'CKR_DEVICE_ERROR')
          : real(...args);
      };
    const restore = alterModule(Object.fromEntries(callNames().map((name) => [name, guard(name)])));
    const { status, json } = await runHere(space, line).finally(restore);
    expect(json.error?.code ?? '', `${where}: ${json.error?.message}`).toMatch(/^(TOKEN_\w+|MODULE_ERROR|)$/);
    if (!where) expect(status).toBe(0);
    return where;
  };
}

const names = Object.keys(JOBS).filter((name) => name !== 'ca restore');

it.each(names)('%s survives a failure of each token call', async (name) => {
  expect(await stopEverywhere(JOBS[name], failing(JOBS[name].line, JOBS[name]))).toBeGreaterThan(1);
});

it.each(names)('%s survives the removal of the token at each write', async (name) => {
  expect(
    await stopEverywhere(JOBS[name], failing(JOBS[name].line, { forGood: true, writesOnly: true })),
  ).toBeGreaterThan(0);
});
