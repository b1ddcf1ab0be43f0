import yargsParser from 'yargs-parser';
import { TokensmithError } from '../errors.js';
import { nearest, quoted, suggestion } from '../formats/text.js';
import type { Command, OptionSpec, OptionSpecs, PositionalSpecs } from './command.js';

export const GLOBAL_OPTIONS = {
  json: { type: 'flag', describe: 'Print one JSON document' },
  verbose: { type: 'flag', alias: 'v', describe: 'Show each step, and the details of an error' },
  help: { type: 'flag', alias: 'h', describe: 'Show this help' },
} as const satisfies OptionSpecs;

/** Everything stays text, so that a PIN or serial number keeps its leading zeros. */
const PARSER_CONFIGURATION = {
  'parse-numbers': false,
  'parse-positional-numbers': false,
  'camel-case-expansion': false,
  'dot-notation': false,
  'boolean-negation': false,
  'greedy-arrays': false,
  'strip-aliased': true,
};

export function parseArguments(command: Command, words: string[], path: string): Record<string, unknown> {
  const usage = (problem: string, hint = `See \`${path} --help\`.`): TokensmithError =>
    new TokensmithError('USAGE', problem, { hint });
  const specs: OptionSpecs = { ...command.options, ...GLOBAL_OPTIONS };
  const entries = Object.entries(specs);
  const { argv: parsed, error } = yargsParser.detailed(words, {
    configuration: PARSER_CONFIGURATION,
    string: entries.flatMap(([name, { type }]) => (type === 'flag' ? [] : name)),
    narg: Object.fromEntries(entries.map(([name, { type }]) => [name, type === 'flag' ? 0 : 1])),
    alias: Object.fromEntries(entries.flatMap(([name, { alias }]) => (alias ? [[name, alias]] : []))),
  });
  if (error) {
    const name = error.message.replace(/.*: /, '');
    const option = `${name.length > 1 ? '--' : '-'}${name}`;
    if (specs[name]?.type === 'flag') throw usage(`${option} takes no value`);
    throw usage(`${option} needs a value`, `Write one that starts with "-" as ${option}=VALUE.`);
  }

  const unknown = Object.keys(parsed).find((name) => !Object.hasOwn(specs, name) && name !== '_');
  if (unknown !== undefined) {
    const match = unknown.length > 1 ? nearest(unknown, Object.keys(specs)) : undefined;
    throw usage(
      `${path} has no option ${unknown.length > 1 ? '--' : '-'}${unknown}`,
      match && `Did you mean --${match}?`,
    );
  }
  const options = Object.entries(specs).map(([name, spec]): [string, unknown] => [
    name,
    optionValue(name, spec, parsed[name], usage),
  ]);
  return {
    ...Object.fromEntries(options),
    ...positionalValues(command.positionals ?? {}, parsed._.map(String), usage),
  };
}

type Usage = (problem: string, hint?: string) => TokensmithError;

function optionValue(name: string, { type, required, choices }: OptionSpec, given: unknown, usage: Usage): unknown {
  if (type === 'flag') return Boolean(given);
  let values = given === undefined ? [] : [given].flat().map(String);
  if (required && values.length === 0) throw usage(`--${name} is required`);
  if (type !== 'list' && values.length > 1) throw usage(`--${name} is given more than once`);
  if (choices) {
    values = values
      .flatMap((value) => (type === 'list' ? value.split(',') : value))
      .map((value) => {
        const choice = choices.find((known) => known.toLowerCase() === value.trim().toLowerCase());
        if (choice === undefined) throw usage(`--${name} cannot be ${quoted(value)}`, suggestion(value, choices));
        return choice;
      });
  }
  const [value] = values;
  if (type === 'list') return values;
  if (type === 'string' && value === '')
    throw usage(`--${name} is empty`, 'If it comes from a variable, check that the variable is set.');
  if (type !== 'integer' || value === undefined) return value;
  if (!/^\d{1,15}$/.test(value)) throw usage(`--${name} must be a whole number, not ${quoted(value)}`);
  return Number(value);
}

function positionalValues(specs: PositionalSpecs, words: string[], usage: Usage): Record<string, unknown> {
  const values = Object.entries(specs).map(([name, { optional, many }]): [string, unknown] => {
    if (words.length === 0 && !optional) throw usage(`${name.toUpperCase()} is missing`);
    return [name, many ? words.splice(0) : words.shift()];
  });
  // The word is not shown, because it may be half of a secret that lacked its quotes.
  if (words.length > 0)
    throw usage(`There ${words.length === 1 ? 'is 1 argument' : `are ${words.length} arguments`} too many`);
  return Object.fromEntries(values);
}
