import { TokensmithError } from '../errors.js';
import { quoted, suggestion } from '../formats/text.js';
import type { Command, Group, RawCommand } from './command.js';
import commands from './commands/index.js';
import { commandHelp, groupHelp } from './help.js';
import { printError, printOutcome } from './output.js';
import { version } from './version.js';

const SUMMARY = 'Personalize PKCS#11 tokens from profiles, and run a CA whose keys stay on the token.';
/** The options that may come before the command and take no value. */
const LEADING_FLAGS = [
  '--json',
  '--verbose',
  '-v',
  '--help',
  '-h',
  '--version',
  '--dry-run',
  '--yes',
  '-y',
  '--force',
  '--final-try',
  '--wait',
];

interface Route {
  target: Command | RawCommand | Group;
  path: string;
  summary: string;
  /** The words that are not names of commands. */
  rest: string[];
}

async function route(words: string[]): Promise<Route> {
  const found: Route = { target: commands, path: 'tokensmith', summary: SUMMARY, rest: [] };
  const queue = [...words];
  for (let word; 'commands' in found.target && (word = queue.shift()) !== undefined;) {
    if (word === 'help') found.rest.push('--help');
    else if (word.startsWith('-'))
      found.rest.push(word, ...queue.splice(0, LEADING_FLAGS.includes(word) || word.includes('=') ? 0 : 1));
    else {
      const menu: Group['commands'] = found.target.commands;
      const entry = Object.hasOwn(menu, word) ? menu[word] : undefined;
      if (!entry) {
        const shown = /^[a-z][a-z0-9-]*$/.test(word) ? `command ${quoted(word)}` : 'such command';
        throw new TokensmithError('USAGE', `${found.path} has no ${shown}`, {
          hint: suggestion(word, Object.keys(menu)),
        });
      }
      [found.summary, found.path, found.target] = [entry[0], `${found.path} ${word}`, (await entry[1]()).default];
    }
  }
  return { ...found, rest: [...found.rest, ...queue] };
}

function hasFlag(words: string[], ...flags: string[]): boolean {
  return words.slice(0, words.includes('--') ? words.indexOf('--') : undefined).some((word) => flags.includes(word));
}

function show(text: string[], json: boolean): number {
  printOutcome({ json: { help: text.join('\n') }, text }, json);
  return 0;
}

/** Runs a command line and returns its exit status. */
export async function run(words: string[]): Promise<number> {
  const style = { json: hasFlag(words, '--json'), verbose: hasFlag(words, '--verbose', '-v') };
  try {
    const { target, path, summary, rest } = await route(words);
    if ('runRaw' in target) return await target.runRaw(rest);
    if (hasFlag(rest, '--version')) {
      printOutcome({ json: { version: version() }, text: version() }, style.json);
      return 0;
    }
    const wantsHelp = hasFlag(rest, '--help', '-h');
    if ('commands' in target) {
      if (wantsHelp || words.length === 0) return show(groupHelp(path, summary, target), style.json);
      throw new TokensmithError('USAGE', `${path} needs a command`, {
        hint: `Choose from: ${Object.keys(target.commands).join(', ')}.`,
      });
    }
    const [{ GLOBAL_OPTIONS, parseArguments }, { Context }] = await Promise.all([
      import('./parse.js'),
      import('./context.js'),
    ]);
    if (wantsHelp) return show(commandHelp(path, summary, target, GLOBAL_OPTIONS), style.json);

    const args = parseArguments(target, rest, path);
    const secretNames = Object.entries(target.options ?? {}).flatMap(([name, { type }]) =>
      type === 'secret' ? [name] : [],
    );
    const secrets = Object.fromEntries(secretNames.map((name) => [name, args[name] as string | undefined]));
    const context = new Context({ ...style, yes: args['yes'] === true, finalTry: args['final-try'] === true, secrets });
    let outcome;
    try {
      outcome = await target.run(args as Parameters<Command['run']>[0], context);
    } finally {
      context.finish();
    }
    printOutcome(outcome, style.json);
    return outcome.status ?? 0;
  } catch (error) {
    return printError(error, style);
  }
}
