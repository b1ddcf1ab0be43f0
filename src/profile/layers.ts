/** Finds the files of a profile, and puts them and their chosen options in order. */
import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { TokensmithError } from '../errors.js';
import { packagePath } from '../formats/package-files.js';
import { quoted, suggestion } from '../formats/text.js';
import { YamlFile, type YamlPath } from '../formats/yaml-file.js';
import { followExtends, yamlNamesIn } from '../formats/yaml-layers.js';
import { convertOpenScProfile } from './opensc/convert.js';
import { headerSchema, PROFILE_VERSION, profileSchema } from './schema.js';
import type { Variables } from './variables.js';

/** The settings of one file, or of one of its options, before variables are filled in. */
export interface Overlay {
  file: YamlFile;
  /** Where in the file. */
  path: YamlPath;
  content: Record<string, unknown>;
  /** What its relative paths start from. */
  base: string;
}

export interface Layers {
  /** The most basic first. */
  overlays: Overlay[];
  defaults: Variables;
  /** Every option that could be chosen, with its description. */
  options: Record<string, string>;
  /** The settings of OpenSC profiles that mean nothing on a PKCS#11 token, as a sentence for each file. */
  remarks: string[];
}

interface Layer {
  source: string;
  own: Overlay;
  parent: string | undefined;
  defaults: Variables;
  options: Map<string, Overlay>;
  chosen: string[];
  remarks: string[];
}

const OPENSC_DIRECTORIES = ['/usr/share/opensc', '/usr/local/share/opensc', '/opt/homebrew/share/opensc'];

export function profileNames(): string[] {
  return yamlNamesIn(packagePath('profiles'));
}

function isFile(path: string): boolean {
  return existsSync(path) && !statSync(path).isDirectory();
}

/** A built-in name wins over a file of that name, which `./` reaches. */
function locate(reference: string, base: string): { source: string; chosen: string[] } {
  const at = (path: string): string => (base === '.' ? path : resolve(base, path));
  const suffix = isFile(at(reference)) ? '' : (/(?:\+[\w-]+)+$/.exec(reference)?.[0] ?? '');
  const name = reference.slice(0, reference.length - suffix.length);
  const chosen = suffix.split('+').slice(1);
  if (profileNames().includes(name)) return { source: packagePath('profiles', `${name}.yaml`), chosen };
  if (/[\\/]|\.(?:ya?ml|json|profile)$/i.test(name) || isFile(at(name))) return { source: at(name), chosen };
  const source = [base, ...OPENSC_DIRECTORIES].map((directory) => join(directory, `${name}.profile`)).find(isFile);
  if (source !== undefined) return { source, chosen };
  throw new TokensmithError('PROFILE_INVALID', `There is no profile ${quoted(name)}`, {
    hint: suggestion(name, profileNames()),
  });
}

function readLayer({ source, chosen }: ReturnType<typeof locate>, allChosen: readonly string[]): Layer {
  const converted = /\.profile$/i.test(source) ? convertOpenScProfile(source, [...allChosen, ...chosen]) : undefined;
  const file = new YamlFile(source, 'PROFILE_INVALID', converted && JSON.stringify(converted.content));
  file.checkVersion(PROFILE_VERSION);
  file.checkKeys(profileSchema);
  const header = file.parse(headerSchema);
  // A built-in profile has no directory that the user knows of.
  const base = dirname(source) === packagePath('profiles') ? '.' : dirname(source);
  const entries = Object.entries(file.content as object).filter(([key]) => !(key in headerSchema.shape));
  const options = converted
    ? converted.options.map((name) => [name, {}] as const)
    : Object.entries(header.options ?? {});
  const ignored = converted?.ignored.join(', ');
  return {
    source: resolve(source),
    own: { file, path: [], content: Object.fromEntries(entries), base },
    parent: header.extends,
    defaults: header.variables ?? {},
    options: new Map(options.map(([name, content]) => [name, { file, path: ['options', name], content, base }])),
    chosen,
    remarks: ignored ? [`${source}: these have no meaning on a PKCS#11 token, and are not used: ${ignored}.`] : [],
  };
}

/** `reference` is a name or a file, with any options after `+`. An option lies on top of the file that it is named with. */
export function readLayers(reference: string): Layers {
  const allChosen: string[] = [];
  const read = (place: ReturnType<typeof locate>): Layer => {
    const layer = readLayer(place, allChosen);
    allChosen.push(...layer.chosen);
    return layer;
  };
  const layers = followExtends(read(locate(reference, '.')), ({ own: { file, base }, parent }) =>
    parent === undefined ? undefined : read(file.at(['extends'], () => locate(parent, base))),
  );
  const overlays = layers.flatMap((layer, index) => [
    layer.own,
    ...layer.chosen.flatMap((name) => optionOverlays(layers.slice(0, index + 1), name)),
  ]);
  const options = layers.flatMap((layer) => [...layer.options]).reverse();
  return {
    overlays,
    defaults: Object.fromEntries(layers.flatMap(({ defaults }) => Object.entries(defaults))),
    options: Object.fromEntries(options.map(([name, { content }]) => [name, descriptionIn(content)])),
    remarks: layers.flatMap(({ remarks }) => remarks),
  };
}

export function descriptionIn({ description }: Overlay['content']): string {
  return typeof description === 'string' ? description : '';
}

function optionOverlays(layers: readonly Layer[], name: string): Overlay[] {
  const overlays = layers.flatMap(({ options }) => options.get(name) ?? []);
  if (overlays.length > 0) return overlays;
  const known = [...new Set(layers.flatMap(({ options }) => [...options.keys()]))];
  throw new TokensmithError('PROFILE_INVALID', `The profile has no option ${quoted(name)}`, {
    hint: known.length > 0 ? suggestion(name, known) : 'It has no options at all.',
  });
}

function isSection(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Sections merge key by key. In a list of labelled entries, an entry takes the place of the one with its label. */
export function mergeSettings<T>(lower: T, upper: T): T {
  if (Array.isArray(lower) && Array.isArray(upper)) {
    const entries = [...(lower as unknown[]), ...(upper as unknown[])];
    if (!entries.every(isSection)) return upper;
    return [...new Map(entries.map((entry) => [entry['label'], entry])).values()] as T;
  }
  if (!isSection(lower) || !isSection(upper)) return upper;
  const merged = Object.entries(upper).map(([key, value]) => [key, mergeSettings(lower[key], value)] as const);
  return { ...lower, ...Object.fromEntries(merged) };
}
