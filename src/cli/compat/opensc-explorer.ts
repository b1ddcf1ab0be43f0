import { CARD_DRIVERS } from '../../card/drivers.js';
import { cardAccess } from '../card-options.js';
import type { RawCommand } from '../command.js';
import { Context } from '../context.js';
import { explore } from '../explore.js';
import { printOutcome, table } from '../output.js';
import { answerQueries, type DialectOptions, getopt } from './getopt.js';

const OPTIONS = {
  'card-driver': { short: 'c', value: 'NAME', describe: 'In place of the one that knows the ATR; "?" lists them' },
  mf: { short: 'm', value: 'PATH', describe: 'The directory to start in, or "" for none (default: 3F00)' },
  reader: { short: 'r', value: 'READER', describe: "A reader's number or name, a card's ATR, or replay://FILE" },
  wait: { short: 'w', describe: 'Wait for a card' },
  verbose: { short: 'v', describe: 'Show each APDU' },
  help: { short: 'h', describe: 'Show this help', added: true },
  version: { describe: 'Print the version', added: true },
  trace: { value: 'FILE', describe: 'Record the APDUs, with secrets masked', added: true },
} as const satisfies DialectOptions;

const MANUAL = {
  summary: "OpenSC's opensc-explorer. Its command `help` lists the others.",
  usage: '[OPTIONS] [SCRIPT]',
  operands: 1,
  examples: ['--reader 0 script.txt'],
};

export default {
  async runRaw(words) {
    const args = getopt('opensc-explorer', OPTIONS, words);
    if (answerQueries('opensc-explorer', OPTIONS, MANUAL, args)) return 0;
    const driver = args.get('card-driver');
    if (driver === '?') {
      printOutcome({ json: null, text: table(CARD_DRIVERS.map(({ name, title }) => [name, title])) }, false);
      return 0;
    }
    const context = new Context({});
    const access = cardAccess(
      { reader: args.get('reader'), wait: args.has('wait'), trace: args.get('trace') },
      context,
    );
    await explore(
      args.operands[0],
      { ...access, first: true, driver, start: args.get('mf'), debug: args.has('verbose') },
      context,
    );
    return 0;
  },
} satisfies RawCommand;
