import { onTestFinished } from 'vitest';
import { Pkcs11Module } from '../../src/token/module.js';
import { RETURN_CODES } from '../../src/token/return-codes.js';
import { SOFTHSM } from './workspace.js';

/**
 * Makes the real SoftHSM2 show a fault that it cannot have, until the test ends or the result is called.
 * Each replacement gets the real function first: `{ C_Sign: (real, ...args) => … }`.
 */
export function alterModule(replacements) {
  const module = Pkcs11Module.open(SOFTHSM);
  const { lib } = module;
  module.close();
  const originals = Object.keys(replacements).map((name) => [name, lib[name]]);
  for (const [name, real] of originals) lib[name] = (...args) => replacements[name](real.bind(lib), ...args);
  const restore = () => Object.assign(lib, Object.fromEntries(originals));
  onTestFinished(restore);
  return restore;
}

/** Throws as pkcs11js does when a module returns this code. */
export function failWith(name) {
  throw Object.assign(new Error(name), { code: RETURN_CODES[name][0] });
}
