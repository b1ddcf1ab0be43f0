import type { Command, Group, OptionSpec, OptionSpecs } from './command.js';

const WIDTH = 100;

function wrap(text: string, width: number): string[] {
  return text.split('\n').flatMap((line) => line.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, 'g')) ?? ['']);
}

export function columns(title: string, rows: [term: string, meaning: string][]): string[] {
  if (rows.length === 0) return [];
  const width = Math.max(...rows.map(([term]) => term.length)) + 2;
  const lines = rows.flatMap(([term, meaning]) =>
    wrap(meaning, WIDTH - width - 2).map((line, index) => `  ${(index ? '' : term).padEnd(width)}${line}`),
  );
  return ['', `${title}:`, ...lines];
}

export function groupHelp(path: string, summary: string, { commands }: Group): string[] {
  const rows = Object.entries(commands).map(([name, [text]]): [string, string] => [name, text]);
  return [
    summary,
    '',
    `Usage: ${path} COMMAND [options]`,
    ...columns('Commands', rows),
    '',
    `\`${path} COMMAND --help\` gives its options and an example.`,
  ];
}

function optionTerm(name: string, { type, value, alias }: OptionSpec): string {
  const word = value ?? { string: 'TEXT', integer: 'N', list: 'TEXT', secret: 'SECRET', flag: '' }[type];
  return `${alias ? `-${alias}, ` : ''}--${name} ${word}`.trimEnd();
}

function optionMeaning({ describe, choices, type }: OptionSpec): string {
  return [describe, choices && `One of: ${choices.join(', ')}`, type === 'list' && 'May be repeated']
    .filter(Boolean)
    .join('. ');
}

export function commandHelp(path: string, summary: string, command: Command, globalOptions: OptionSpecs): string[] {
  const positionals = Object.entries(command.positionals ?? {});
  const options = Object.entries({ ...command.options, ...globalOptions });
  const words = positionals.map(([name, { optional, many }]) => {
    const word = `${name.toUpperCase()}${many ? '...' : ''}`;
    return optional ? `[${word}]` : word;
  });
  const required = options
    .filter(([, spec]) => spec.required)
    .map(([name, spec]) => optionTerm(name, spec).replace(/^-\w, /, ''));
  const secrets =
    'A SECRET is the value itself, env:NAME or file:PATH. Without the option, TOKENSMITH_PIN and its like are used, or else you are asked.';
  return [
    summary,
    ...(command.description ? ['', ...wrap(command.description, WIDTH)] : []),
    '',
    `Usage: ${[path, ...words, ...required, '[options]'].join(' ')}`,
    ...columns(
      'Arguments',
      positionals.map(([name, { describe }]) => [name.toUpperCase(), describe]),
    ),
    ...columns(
      'Options',
      options.map(([name, spec]) => [optionTerm(name, spec), optionMeaning(spec)]),
    ),
    ...(options.some(([, { type }]) => type === 'secret') ? ['', ...wrap(secrets, WIDTH)] : []),
    '',
    command.examples.length > 1 ? 'Examples:' : 'Example:',
    ...command.examples.map((example) => `  tokensmith ${example}`),
  ];
}
