import { resolve } from 'node:path';
import { requireModule } from '../../token/module-paths.js';
import { createPrivateSoftHsm } from '../../token/private-softhsm.js';
import { defineCommand } from '../command.js';
import { dryRunOption } from '../options.js';
import { shellWord } from '../output.js';

export default defineCommand({
  description:
    'Pass the output to eval. Later commands in that shell then see only the tokens under DIR, and no hardware.',
  positionals: { dir: { describe: 'Where the tokens are kept' } },
  options: dryRunOption,
  examples: ['softhsm .softhsm'],
  run(args) {
    const module = requireModule('softhsm2');
    const configuration = args['dry-run'] ? resolve(args.dir, 'softhsm2.conf') : createPrivateSoftHsm(args.dir);
    const settings = { SOFTHSM2_CONF: configuration, TOKENSMITH_MODULE: module };
    return {
      json: settings,
      text: Object.entries(settings).map(([name, value]) => `export ${name}=${shellWord(value)}`),
    };
  },
});
