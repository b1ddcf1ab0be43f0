#!/usr/bin/env node
import { basename } from 'node:path';
import commands from './commands/index.js';
import { run } from './run.js';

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
