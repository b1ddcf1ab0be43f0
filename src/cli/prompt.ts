import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import { TokensmithError } from '../errors.js';
import type { SecretRequest } from '../interaction.js';

export function canPrompt(): boolean {
  return isatty(0) && isatty(2);
}

export function ask(question: string, { hidden = false } = {}): Promise<string> {
  const discard = new Writable({
    write: (_chunk, _encoding, done): void => {
      done();
    },
  });
  // The terminal stops echoing here, before the question invites anyone to type.
  const reader = createInterface({
    input: process.stdin,
    output: hidden ? discard : process.stderr,
    terminal: true,
    historySize: 0,
  });
  if (hidden) process.stderr.write(question);
  return new Promise<string>((resolve, reject) => {
    reader.once('close', () => {
      reject(new TokensmithError('INTERRUPTED', 'Cancelled at the prompt'));
    });
    reader.question(question, resolve);
  }).finally(() => {
    reader.close();
    if (hidden) process.stderr.write('\n');
  });
}

export async function askSecret({ description, isNew, optional }: SecretRequest): Promise<string | undefined> {
  for (;;) {
    const secret = await ask(`Enter the ${isNew ? 'new ' : ''}${description}${optional ? ' (Enter for none)' : ''}: `, {
      hidden: true,
    });
    if (secret === '' && optional) return undefined;
    if (!isNew || secret === (await ask('Enter it again: ', { hidden: true }))) return secret;
    process.stderr.write('The two differ.\n');
  }
}
