/** Reads arguments as glibc's getopt_long does, which is what scripts for OpenSC's tools rely on. */
import { TokensmithError } from '../../errors.js';
import { nearest, printable } from '../../formats/text.js';
import { columns } from '../help.js';
import { printOutcome } from '../output.js';
import { version } from '../version.js';

export interface DialectOption {
  describe: string;
  short?: string;
  /** The word for its value in help. Without it, the option is a flag. */
  value?: string;
  /** Not an option of today's OpenSC, so it never takes an abbreviation away from one that is. */
  added?: boolean;
}

export type DialectOptions<Name extends string = string> = Record<Name, DialectOption>;

export interface GivenOption<Name extends string> {
  name: Name;
  /** Empty for a flag. */
  value: string;
}

export class DialectArguments<Name extends string> {
  constructor(
    /** In the order given, each by its full name. */
    readonly options: readonly GivenOption<Name>[],
    readonly operands: readonly string[] = [],
  ) {}

  has(name: Name): boolean {
    return this.options.some((option) => option.name === name);
  }

  /** The last value wins, as in OpenSC. */
  get(name: Name): string | undefined {
    return this.all(name).at(-1);
  }

  all(name: Name): string[] {
    return this.options.filter((option) => option.name === name).map(({ value }) => value);
  }
}

function usage(program: string, problem: string, hint = `See \`${program} --help\`.`): TokensmithError {
  return new TokensmithError('USAGE', problem, { hint });
}

/** The option that a long name, or the start of only one, stands for. */
export function resolveLongOption<Name extends string>(
  program: string,
  specs: DialectOptions<Name>,
  typed: string,
): Name {
  const names = Object.keys(specs) as Name[];
  if (Object.hasOwn(specs, typed)) return typed as Name;
  const started = names.filter((name) => typed !== '' && name.startsWith(typed));
  const original = started.filter((name) => !specs[name].added);
  const matches = original.length > 0 ? original : started;
  if (matches[0] !== undefined && matches.length === 1) return matches[0];
  if (matches.length > 1) {
    const choices = matches.map((name) => `--${name}`).join(', ');
    throw usage(program, `--${typed} is ambiguous`, `It could be: ${choices}.`);
  }
  // Only what looks like a name is shown: `--pin123456` lacks a space, and holds a secret.
  const [shown = ''] = /^[a-z-]*(?:\d{1,3}(?:-[a-z-]*)?$)?/.exec(typed) ?? [];
  const match = nearest(shown, names);
  throw usage(
    program,
    `${program} has no option --${shown}${shown === typed ? '' : '…'}`,
    match && `Did you mean --${match}?`,
  );
}

/** Takes `--name VALUE`, `--name=VALUE`, unique abbreviations, `-nVALUE`, clusters, and operands anywhere. */
export function getopt<Name extends string>(
  program: string,
  specs: DialectOptions<Name>,
  words: readonly string[],
): DialectArguments<Name> {
  const queue = [...words];
  const options: GivenOption<Name>[] = [];
  const operands: string[] = [];
  const take = (name: Name, attached: string | undefined): void => {
    const isFlag = specs[name].value === undefined;
    if (isFlag && attached !== undefined) throw usage(program, `--${name} takes no value`);
    const value = isFlag ? '' : (attached ?? queue.shift());
    if (value === undefined) throw usage(program, `--${name} needs a value`);
    options.push({ name, value });
  };
  const takeCluster = (letters: string): void => {
    const name = (Object.keys(specs) as Name[]).find((known) => specs[known].short === letters[0]);
    if (name === undefined) throw usage(program, `${program} has no option -${printable(letters.charAt(0))}`);
    const rest = letters.slice(1) || undefined;
    const isFlag = specs[name].value === undefined;
    take(name, isFlag ? undefined : rest);
    if (isFlag && rest) queue.unshift(`-${rest}`);
    if (isFlag && rest?.startsWith('-')) throw usage(program, `${program} has no option "-" in a cluster of letters`);
  };

  for (let word; (word = queue.shift()) !== undefined;) {
    if (word === '--') operands.push(...queue.splice(0));
    else if (word.startsWith('--')) {
      const [, typed = '', attached] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
      take(resolveLongOption(program, specs, typed), attached);
    } else if (word.startsWith('-') && word !== '-') takeCluster(word.slice(1));
    else operands.push(word);
  }
  return new DialectArguments(options, operands);
}

export interface DialectManual {
  summary: string;
  /** What follows the program's name: `[OPTIONS] [SCRIPT]`. */
  usage: string;
  /** How many words it takes that are not options. Default: none. */
  operands?: number;
  /** Arguments, without the program's name. */
  examples: readonly string[];
}

/** Prints the help or the version, if that is what was asked for. Also refuses operands that the program has no use for. */
export function answerQueries<Name extends string>(
  program: string,
  specs: DialectOptions<Name>,
  manual: DialectManual,
  args: DialectArguments<Name>,
): boolean {
  const asked = args.options.find(({ name }) => name === 'help' || name === 'version')?.name;
  if (asked)
    printOutcome(
      { json: null, text: asked === 'help' ? dialectHelp(program, specs, manual) : `tokensmith ${version()}` },
      false,
    );
  // The word is not shown, because it may be half of a secret that lacked its quotes.
  else if (args.operands.length > (manual.operands ?? 0))
    throw usage(program, 'There is a word too many, which is no option');
  return asked !== undefined;
}

function dialectHelp(program: string, specs: DialectOptions, manual: DialectManual): string[] {
  const rows = (added: boolean): [string, string][] =>
    Object.entries(specs)
      .filter(([, spec]) => Boolean(spec.added) === added)
      .map(([name, { short, value, describe }]) => [
        `${short ? `-${short},` : '   '} --${name} ${value ?? ''}`.trimEnd(),
        describe,
      ]);
  return [
    manual.summary,
    '',
    `Usage: tokensmith ${program} ${manual.usage}`,
    ...columns('Options', rows(false)),
    ...columns('Beside those of OpenSC', rows(true)),
    '',
    manual.examples.length > 1 ? 'Examples:' : 'Example:',
    ...manual.examples.map((example) => `  tokensmith ${program} ${example}`),
  ];
}
