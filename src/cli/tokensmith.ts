import { basename } from 'node:path';
import commands from './commands/index.js';
import { run } from './run.js';

/** What scripts/launcher.cjs starts. */
export async function main(): Promise<void> {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may stop early; that is no failure of ours.
    if (error.code === 'EPIPE') return;
    process.stderr.write(`error: Cannot write to standard output: ${error.message}\n`);
    process.exit(1);
  });
  // Through a link named after a command, such as pkcs15-init, the program is that command.
  const linkName = basename(process.argv[1] ?? '');
  const isCommandLink = linkName.includes('-') && Object.hasOwn(commands.commands, linkName);
  process.exitCode = await run([...(isCommandLink ? [linkName] : []), ...process.argv.slice(2)]);
}

/** Runs what most commands run, without a token, so that the code cache has it compiled. */
export async function warmUp(): Promise<void> {
  const [{ loadTemplate }, { loadProfile }, { parseArguments }, issue] = await Promise.all([
    import('../ca/template/load.js'),
    import('../profile/load.js'),
    import('./parse.js'),
    import('./commands/ca/issue.js'),
    import('./commands/profile/apply.js'),
  ]);
  loadTemplate('server');
  loadProfile('pkcs15');
  parseArguments(issue.default, ['--ca', 'ca', '--template', 'server', 'request'], '');
}
