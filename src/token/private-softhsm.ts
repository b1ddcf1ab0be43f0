import { dirname, join, resolve } from 'node:path';
import { TokensmithError } from '../errors.js';
import { makeDirectory, readTextFile, writeFileAtomically } from '../formats/files.js';
import { packagePath } from '../formats/package-files.js';

/**
 * Makes a SoftHSM2 store of its own under `directory`, and returns the file to put into SOFTHSM2_CONF.
 * Tokens that are already there stay.
 */
export function createPrivateSoftHsm(directory: string): string {
  const configuration = resolve(directory, 'softhsm2.conf');
  const tokens = join(dirname(configuration), 'tokens');
  // SoftHSM2 cuts a line of its configuration at any of these.
  if (/[#=\n\r]/.test(tokens)) {
    throw new TokensmithError('INVALID_INPUT', `SoftHSM2 cannot keep tokens under ${tokens}`, {
      hint: 'Choose a path without "#" and "=".',
    });
  }
  makeDirectory(tokens, 0o700);
  writeFileAtomically(
    configuration,
    readTextFile(packagePath('softhsm', 'softhsm2.conf.in')).replace('@TOKENS@', () => tokens),
    { force: true },
  );
  return configuration;
}
