import { stringify } from 'yaml';
import { descriptionIn, mergeSettings, profileNames, readLayers } from './layers.js';
import { checkVariables, fillProfile, type LoadProfileOptions, variableNames } from './load.js';
import { PROFILE_VERSION } from './schema.js';

export interface ProfileInfo {
  name: string;
  description: string;
  /** Each with its value or default; `null` where it has none. */
  variables: Record<string, string | null>;
  /** Each with its description. */
  options: Record<string, string>;
  /** Everything that it extends and its chosen options, merged. Variables are not filled in. */
  settings: Record<string, unknown>;
}

export function describeProfile(name: string, { variables = {}, onWarning }: LoadProfileOptions = {}): ProfileInfo {
  const layers = readLayers(name);
  for (const remark of layers.remarks) onWarning?.(remark);
  checkVariables(layers, variables);
  const values = new Map(Object.entries({ ...layers.defaults, ...variables }));
  const names = variableNames(layers);
  if (names.every((each) => values.has(each))) fillProfile(layers, variables);
  const top = layers.overlays.findLast(({ path }) => path.length === 0);
  const merged = layers.overlays.map(({ content }) => content).reduce(mergeSettings);
  return {
    name,
    description: descriptionIn(top?.content ?? {}),
    variables: Object.fromEntries(names.map((each) => [each, values.get(each) ?? null])),
    options: layers.options,
    settings: { ...merged, description: undefined },
  };
}

export function listProfiles(): ProfileInfo[] {
  return profileNames().map((name) => describeProfile(name));
}

/** One YAML profile that says the same. */
export function formatProfile({ description, variables, settings }: ProfileInfo): string {
  const head = {
    version: PROFILE_VERSION,
    description: description || undefined,
    variables: Object.keys(variables).length > 0 ? variables : undefined,
  };
  const asNumber = (key: unknown, value: unknown): unknown =>
    /Length$|^attempts$|^days$/.test(String(key)) && /^[1-9]\d*$/.test(String(value)) ? Number(value) : value;
  const content = { ...head, ...settings, description: head.description };
  return stringify(content, asNumber, { schema: 'failsafe', customTags: ['null', 'int'], nullStr: '', lineWidth: 0 });
}
