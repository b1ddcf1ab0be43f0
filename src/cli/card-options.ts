/** Options of the commands that talk to a card over PC/SC. */
import type { CardOptions } from '../card/connect.js';
import { traceToFile } from '../card/trace.js';
import type { OptionSpecs, OptionValues } from './command.js';
import type { Context } from './context.js';

export const traceOptions = {
  trace: { type: 'string', value: 'FILE', describe: 'Record the APDUs, with secrets masked' },
  force: { type: 'flag', describe: 'Overwrite an existing file' },
} as const satisfies OptionSpecs;

export const cardOptions = {
  reader: {
    type: 'string',
    value: 'READER',
    alias: 'r',
    describe: "A reader's number or name, a card's ATR, or replay://FILE (default: the only card)",
  },
  wait: { type: 'flag', alias: 'w', describe: 'Wait for a card to be inserted' },
  ...traceOptions,
} as const satisfies OptionSpecs;

/** The library's card options. Call it once for a command, and early: it refuses an existing trace file. */
export function cardAccess(
  { reader, wait, trace, force }: Partial<OptionValues<typeof cardOptions>>,
  context: Context,
): CardOptions {
  return {
    reader,
    wait,
    trace: trace === undefined ? undefined : traceToFile(trace, { force }),
    ...context.interaction,
  };
}
