import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A path inside the installed package, whether this code runs from src/, the library or the bundle. */
export function packagePath(...parts: string[]): string {
  let directory = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(directory, 'profiles')) && dirname(directory) !== directory) {
    directory = dirname(directory);
  }
  return join(directory, ...parts);
}
