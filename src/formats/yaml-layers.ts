import { existsSync, readdirSync } from 'node:fs';
import { TokensmithError } from '../errors.js';

const MAX_EXTENDS = 16;

/** The names of the YAML files in a directory, which need not exist. */
export function yamlNamesIn(directory: string): string[] {
  const files = existsSync(directory) ? readdirSync(directory) : [];
  return files.flatMap((file) => /^(.+)\.yaml$/.exec(file)?.[1] ?? []).sort();
}

/** A file and everything that it extends, the most basic first. `parentOf` loads what one layer extends. */
export function followExtends<Layer extends { source: string }>(
  top: Layer,
  parentOf: (layer: Layer) => Layer | undefined,
): Layer[] {
  const layers = [top];
  for (let parent = parentOf(top); parent; parent = parentOf(parent)) {
    const { source } = parent;
    if (layers.length > MAX_EXTENDS || layers.some((layer) => layer.source === source)) {
      throw new TokensmithError(
        'INVALID_INPUT',
        `${source} extends itself, or more than ${MAX_EXTENDS} files extend one another`,
        {
          hint: 'Check the "extends" lines.',
        },
      );
    }
    layers.unshift(parent);
  }
  return layers;
}
