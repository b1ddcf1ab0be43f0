import { TokensmithError } from '../errors.js';
import { readTextFile } from './files.js';

const MAX_SECRET_FILE_BYTES = 64 * 1024;

/** Resolves `env:NAME` and `file:PATH`; anything else is the secret itself. */
export function readSecretReference(reference: string): string {
  if (reference.startsWith('env:')) return readVariable(reference.slice('env:'.length));
  return reference.startsWith('file:') ? readFile(reference.slice('file:'.length)) : reference;
}

function readVariable(name: string): string {
  const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  if (value !== undefined) return value;
  throw new TokensmithError('SECRET_REQUIRED', `The environment variable ${name} is not set`, {
    hint: 'Export it, or correct its name.',
  });
}

/** A wrong guess would cost a try on the token, so a file that can be read two ways is refused. */
function readFile(path: string): string {
  const [secret = '', ...more] = readTextFile(path, MAX_SECRET_FILE_BYTES)
    .split('\n')
    .filter((line) => line.trim() !== '');
  if (more.length > 0) {
    throw new TokensmithError('INVALID_INPUT', `${path} has more than one line`, {
      hint: 'Keep only the secret in it.',
    });
  }
  if (secret !== secret.trim()) {
    throw new TokensmithError('INVALID_INPUT', `The secret in ${path} starts or ends with white space`, {
      hint: 'Remove it. If it really is part of the secret, pass that as env:NAME.',
    });
  }
  return secret;
}
