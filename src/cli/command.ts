import type { Context } from './context.js';

export interface OptionSpec {
  /** `list` may be repeated. A `secret` is text that may also be `env:NAME` or `file:PATH`. */
  type: 'string' | 'integer' | 'flag' | 'list' | 'secret';
  describe: string;
  /** The word that stands for the value in help: `FILE`. */
  value?: string;
  required?: boolean;
  choices?: readonly string[];
  alias?: string;
}

export interface PositionalSpec {
  describe: string;
  optional?: boolean;
  /** Takes all remaining words. */
  many?: boolean;
}

export type OptionSpecs = Record<string, OptionSpec>;
export type PositionalSpecs = Record<string, PositionalSpec>;

type TextOf<Spec> = Spec extends { choices: readonly (infer Choice)[] } ? Choice : string;
type OptionValue<Spec extends OptionSpec> = Spec['type'] extends 'flag'
  ? boolean
  : Spec['type'] extends 'list'
    ? TextOf<Spec>[]
    : (Spec['type'] extends 'integer' ? number : TextOf<Spec>) | (Spec extends { required: true } ? never : undefined);
type PositionalValue<Spec> = Spec extends { many: true }
  ? string[]
  : Spec extends { optional: true }
    ? string | undefined
    : string;

export type OptionValues<Options extends OptionSpecs> = { [Name in keyof Options]: OptionValue<Options[Name]> };
export type Args<Options extends OptionSpecs, Positionals extends PositionalSpecs> = OptionValues<Options> & {
  [Name in keyof Positionals]: PositionalValue<Positionals[Name]>;
};

export interface Outcome {
  /** Printed with --json. `undefined` for a command that has printed its document already. */
  json: unknown;
  /** Printed otherwise: lines, which are made safe for a terminal, or bytes, which are written as they are. */
  text?: string | readonly string[] | Buffer | undefined;
  /** 1: a part failed. 3: a check found something. */
  status?: 0 | 1 | 2 | 3 | undefined;
}

export interface Command<
  Options extends OptionSpecs = OptionSpecs,
  Positionals extends PositionalSpecs = PositionalSpecs,
> {
  /** More than the summary says, for the command's own help. */
  description?: string;
  positionals?: Positionals;
  options?: Options;
  /** Whole command lines, without the leading `tokensmith`. */
  examples: readonly [string, ...string[]];
  run(args: Args<Options, Positionals>, context: Context): Outcome | Promise<Outcome>;
}

/** A command that reads its own arguments, as the OpenSC dialects do. It returns the exit status. */
export interface RawCommand {
  runRaw(words: string[]): Promise<number>;
}

/** A menu of commands. Each is loaded only when it is run, which keeps the start short. */
export interface Group {
  commands: Record<string, [summary: string, load: () => Promise<{ default: Command | RawCommand | Group }>]>;
}

/** Gives `run` its argument types. */
export function defineCommand<const Options extends OptionSpecs, const Positionals extends PositionalSpecs>(
  command: Command<Options, Positionals>,
): Command {
  return command;
}
