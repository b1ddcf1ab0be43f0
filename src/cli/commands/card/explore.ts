import { cardAccess, cardOptions } from '../../card-options.js';
import { defineCommand } from '../../command.js';
import { explore } from '../../explore.js';

export default defineCommand({
  description:
    "It takes the commands of OpenSC's opensc-explorer, and `help` lists them. A script stops at its first failure.",
  positionals: {
    script: { describe: 'One command to a line (default: the terminal, or standard input)', optional: true },
  },
  options: {
    driver: {
      type: 'string',
      value: 'NAME',
      describe: 'myeid, cardos, sc-hsm or default, in place of the one that knows the ATR',
    },
    start: { type: 'string', value: 'PATH', describe: 'The directory to start in (default: 3F00)' },
    pin: { type: 'secret', describe: 'For a command that leaves its PIN out' },
    ...cardOptions,
  },
  examples: ['card explore', 'card explore --reader 1 script.txt'],
  async run(args, context) {
    const output = await explore(
      args.script,
      { ...cardAccess(args, context), driver: args.driver, start: args.start },
      context,
    );
    return { json: { output } };
  },
});
