import commands from '../../src/cli/commands/index.js';

/** Every command that reads its arguments in our own way, as `[name, command]`. */
export async function allCommands(group = commands, path = []) {
  const found = [];
  for (const [word, [, load]] of Object.entries(group.commands)) {
    const { default: target } = await load();
    if (target.commands) found.push(...(await allCommands(target, [...path, word])));
    else if (!target.runRaw) found.push([[...path, word].join(' '), target]);
  }
  return found;
}
