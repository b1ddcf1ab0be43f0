// surface.txt is what programs may depend on. A release adds lines to it (`vitest -u`), and never takes any away.
import { expect, it } from 'vitest';
import * as library from '../../src/index.js';
import { allCommands } from '../support/commands.js';

it('has the exports, error codes and options that it is known for', async () => {
  const lines = [
    ...Object.entries(library).map(([name, value]) => `export ${name}: ${typeof value}`),
    ...Object.entries(library.ERROR_CODES).map(([code, kind]) => `error ${code}: ${kind}`),
    ...(await allCommands()).map(([name, { options = {} }]) =>
      [`command ${name}`, ...Object.keys(options).sort()].join(' --'),
    ),
  ];
  await expect(`${lines.sort().join('\n')}\n`).toMatchFileSnapshot('surface.txt');
});
