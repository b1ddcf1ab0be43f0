import type { Command, Group, OptionSpecs, RawCommand } from './command.js';
import commands from './commands/index.js';
import { GLOBAL_OPTIONS } from './parse.js';

/** What the last word could become. Nothing, where it is a file name or free text. */
export async function completionsFor(words: readonly string[]): Promise<string[]> {
  const [before, partial = ''] = [words.slice(0, -1), words.at(-1)];
  let target: Command | RawCommand | Group = commands;
  for (const word of before) {
    const menu: Group['commands'] = 'commands' in target ? target.commands : {};
    const entry = Object.hasOwn(menu, word) ? menu[word] : undefined;
    if (entry) target = (await entry[1]()).default;
  }
  return candidates(target, before.at(-1) ?? '', partial).filter((candidate) => candidate.startsWith(partial));
}

function candidates(target: Command | RawCommand | Group, previous: string, partial: string): readonly string[] {
  if ('commands' in target) return Object.keys(target.commands);
  if ('runRaw' in target) return [];
  const options: OptionSpecs = { ...target.options, ...GLOBAL_OPTIONS };
  const awaiting = Object.entries(options).find(([name, { type }]) => previous === `--${name}` && type !== 'flag');
  if (awaiting) return awaiting[1].choices ?? [];
  return partial.startsWith('-') ? Object.keys(options).map((name) => `--${name}`) : [];
}
