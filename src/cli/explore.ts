/** Runs the explorer from a script, a pipe or a terminal. */
import { createInterface } from 'node:readline';
import { type CardOptions, withCard } from '../card/connect.js';
import { inContext, isTokensmithError } from '../errors.js';
import { readTextFile } from '../formats/files.js';
import { Explorer, type ExplorerOptions } from '../inspect/explorer/explorer.js';
import type { Context } from './context.js';
import { printError, printOutcome } from './output.js';
import { canPrompt } from './prompt.js';

/** Gives the lines that were printed. With --json nothing is printed, and the caller makes them the document. */
export function explore(
  script: string | undefined,
  options: CardOptions & ExplorerOptions,
  context: Context,
): Promise<string[]> {
  const lines = script === undefined && canPrompt() ? undefined : readTextFile(script ?? '-').split('\n');
  const output: string[] = [];
  return withCard(options, async (card) => {
    const settings = { ...options, pin: context.secret('pin'), onDebug: context.note.bind(context) };
    const explorer = await Explorer.open(card, settings);
    const run = async (line: string): Promise<void> => {
      const text = await explorer.run(line);
      if (context.json) output.push(...text);
      else printOutcome({ json: null, text: text.map((each) => each.replaceAll('\t', '  ')) }, false);
    };
    if (!lines) await converse(explorer, run);
    // A script stops at its first failure: going on after a wrong PIN could lock the card.
    for (const [index, line] of (lines ?? []).entries()) {
      if (explorer.hasEnded) break;
      await run(line).catch((error: unknown) => {
        throw inContext(`${script ?? 'standard input'}:${index + 1}`, error);
      });
    }
    return output;
  });
}

async function converse(explorer: Explorer, run: (line: string) => Promise<void>): Promise<void> {
  const history: string[] = [];
  while (!explorer.hasEnded) {
    const line = await readLine(explorer, history);
    if (line === undefined) return;
    if (line.trim() !== '' && !Explorer.isSecret(line)) history.unshift(line);
    try {
      await run(line);
    } catch (error) {
      if (
        !isTokensmithError(error) ||
        ['CARD_NOT_PRESENT', 'PCSC_UNAVAILABLE', 'READER_NOT_FOUND'].includes(error.code)
      )
        throw error;
      printError(error);
    }
  }
}

/** The terminal is given up after each line, so that a command can ask for a PIN without echo. */
function readLine(explorer: Explorer, history: readonly string[]): Promise<string | undefined> {
  const completer = (line: string, done: (error: null, result: [string[], string]) => void): void => {
    void explorer.complete(line).then((words) => {
      done(null, [words, line.split(/\s+/).at(-1) ?? '']);
    });
  };
  const reader = createInterface({
    input: process.stdin,
    output: process.stderr,
    history: [...history],
    historySize: 1000,
    completer,
  });
  return new Promise<string | undefined>((resolve) => {
    reader.once('close', () => {
      resolve(undefined);
    });
    reader.question(`[${explorer.path}]> `, resolve);
  }).finally(() => {
    reader.close();
  });
}
