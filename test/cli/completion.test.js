import { symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { COMMAND, workspace } from '../support/workspace.js';

it.each([
  ['ca re', 'renew revoke release report restore'],
  ['token dkek ""', 'create import status'],
  ['key generate --ex', '--extractable'],
  ['ca revoke --reason key', 'keyCompromise'],
  ['ca issue --out ""', ''],
])('bash completes: tokensmith %s', (typed, expected) => {
  const space = workspace();
  symlinkSync(COMMAND, space.path('tokensmith'));
  const script = `PATH=$PWD:$PATH; source <(tokensmith completion bash); COMP_WORDS=(tokensmith ${typed})
    COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _tokensmith; echo "\${COMPREPLY[*]}"`;
  expect(space.tool(['bash', '-c', script]).trim().split(' ').sort()).toEqual(expected.split(' ').sort());
});
