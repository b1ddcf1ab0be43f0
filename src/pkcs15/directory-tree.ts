/** A card's files as a directory: DIR/3F00/2F00, DIR/3F00/5015/5031 and so on. */
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { TokensmithError } from '../errors.js';
import { makeDirectory, readInput, writeFileAtomically } from '../formats/files.js';
import type { CardImage } from './card-image.js';
import { fileIds } from './paths.js';
import type { FileReader } from './read.js';

export function checkExportDirectory(dir: string, force: boolean | undefined): void {
  if (force || !existsSync(join(dir, '3F00'))) return;
  throw new TokensmithError('OUTPUT_EXISTS', `${dir} already holds an export`, {
    hint: 'Choose another directory, or pass --force to replace it.',
  });
}

/** Writes every file that has content, and returns their paths. Private data is readable by its owner alone. */
export function exportCardImage(
  { files }: CardImage,
  dir: string,
  { force }: { force?: boolean | undefined } = {},
): string[] {
  checkExportDirectory(dir, force);
  const written = files
    .filter(({ key }) => !key)
    .map(({ path, content, authId }) => {
      const file = join(dir, ...fileIds(path));
      makeDirectory(dirname(file));
      writeFileAtomically(file, content, { force, mode: authId === undefined ? undefined : 0o600 });
      return file;
    });
  // An earlier export may have files of objects that are gone.
  for (const folder of new Set(written.map(dirname))) {
    const stale = readdirSync(folder, { withFileTypes: true }).filter(
      (entry) => entry.isFile() && /^[0-9A-F]{4}$/.test(entry.name) && !written.includes(join(folder, entry.name)),
    );
    for (const { name } of stale) rmSync(join(folder, name));
  }
  return written;
}

export function directoryReader(dir: string): FileReader {
  return ({ aid, path }) => {
    const file = join(dir, ...fileIds(path));
    return aid === undefined && existsSync(file) ? readInput(file).bytes : undefined;
  };
}
