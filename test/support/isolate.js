// Runs before every test file, so that no test can reach the tokens or settings of whoever runs it.
import { afterAll } from 'vitest';
import { removeWorkspaces, SOFTHSM, workspace } from './workspace.js';

for (const name of Object.keys(process.env)) {
  if (name.startsWith('TOKENSMITH_') && !name.startsWith('TOKENSMITH_TEST_')) delete process.env[name];
}
// Node would parse that bundle at each of the thousands of starts, and no test needs it.
delete process.env.NODE_EXTRA_CA_CERTS;
process.env.TOKENSMITH_MODULE = SOFTHSM;
// No test may reach the real pcscd. A card rig points this at its own.
process.env.PCSCLITE_CSOCK_NAME = '/nonexistent/pcscd.comm';
workspace();

afterAll(removeWorkspaces);
