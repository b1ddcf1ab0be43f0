import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { TokensmithError } from '../errors.js';
import { fileError, type InputSource } from '../formats/files.js';

const REQUEST_FILE = /^[^.].*\.(?:csr|req|p10|pem|der)$/is;

/** Replaces each folder by the request files in it, in name order. */
export function expandFolders<Other>(requests: readonly (InputSource | Other)[]): (InputSource | Other)[] {
  return requests.flatMap<InputSource | Other>((request) =>
    typeof request === 'string' && isFolder(request) ? requestsIn(request) : [request],
  );
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    // Reading it as a file will say what is wrong.
    return false;
  }
}

function requestsIn(folder: string): string[] {
  let names: string[];
  try {
    names = readdirSync(folder).filter((name) => REQUEST_FILE.test(name));
  } catch (error) {
    throw fileError(error, 'read', folder);
  }
  // Beside files that are plainly requests, a .pem is more likely a key or a certificate.
  const plain = names.filter((name) => !/\.(?:pem|der)$/i.test(name) || /\.(?:csr|req)\.\w+$/i.test(name));
  if (names.length > 0) return (plain.length > 0 ? plain : names).sort().map((name) => join(folder, name));
  throw new TokensmithError('FILE_NOT_FOUND', `There is no request in ${folder}`, {
    hint: 'Requests end in .csr, .req, .p10, .pem or .der.',
  });
}
