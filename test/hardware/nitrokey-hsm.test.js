// ERASES a real Nitrokey HSM, and runs only when it is named. See docs/nitrokey.md.
import { expect, it } from 'vitest';
import { liveAsRoot, OPENSC } from '../support/hsm-life.js';
import { workspace } from '../support/workspace.js';

const { TOKENSMITH_TEST_ERASE_SERIAL: serial, TOKENSMITH_TEST_SO_PIN: soPin } = process.env;

it.runIf(serial)('a root lives its whole life on a real Nitrokey HSM', { timeout: 900_000 }, async () => {
  expect(soPin, 'TOKENSMITH_TEST_SO_PIN').toMatch(/^[\da-f]{16}$/i);
  const space = workspace();
  delete space.env.PCSCLITE_CSOCK_NAME;
  space.env.TOKENSMITH_SO_PIN = soPin;
  const card = `--module ${OPENSC} --token pkcs11:serial=${serial}`;
  const { json: before } = space.run(`token erase ${card} --yes --json`);
  // A card from the factory has nothing to erase. Any other failure, a wrong SO PIN above all, ends the test.
  expect(before.error?.code ?? 'TOKEN_NOT_FOUND').toBe('TOKEN_NOT_FOUND');
  await liveAsRoot(space, space, card);
  space.ok(`token erase ${card} --yes`);
});
