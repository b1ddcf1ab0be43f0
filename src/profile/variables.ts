/** `${name}` in a profile. Variables fill values after parsing, so they can never add a key or split a value. */
import { TokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import type { YamlFile, YamlPath } from '../formats/yaml-file.js';

export type Variables = Readonly<Record<string, string>>;

const REFERENCE = /\$(\$?)\{([^{}]*)\}/g;
const PATH_KEYS = new Set<PropertyKey | undefined>(['import', 'file', 'ca', 'dir', 'issuer', 'template']);

/** The names of the variables that any value in `content` uses. */
export function variablesIn(content: unknown): string[] {
  if (typeof content === 'string')
    return Array.from(content.matchAll(REFERENCE)).flatMap(([, escape, name = '']) => (escape ? [] : [name]));
  return typeof content === 'object' && content !== null ? Object.values(content).flatMap(variablesIn) : [];
}

/** `$${` stands for a plain `${`. `check` may refuse a value for the place where it goes. */
export function fillText(
  text: string,
  variables: Variables,
  check?: (name: string, value: string, reference: { start: number; end: number }) => void,
): string {
  return text.replace(REFERENCE, (reference, escape: string, name: string, start: number) => {
    if (escape) return reference.slice(1);
    const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
    if (value === undefined) {
      throw new TokensmithError('INVALID_INPUT', `the variable ${quoted(name)} has no value`, {
        hint: `Pass --var ${name}=VALUE, or give it a default under "variables".`,
      });
    }
    check?.(name, value, { start, end: start + reference.length });
    return value;
  });
}

/** A variable may be the directory that a path starts with. Anywhere else it stays within one file name. */
function fillPath(path: string, variables: Variables): string {
  return fillText(path, variables, (name, value, { start, end }) => {
    const isLeadingDirectory = start === 0 && /^(?:[\\/]|$)/.test(path.slice(end));
    if (isLeadingDirectory || !/[\\/]|^\.\.?$/.test(value)) return;
    throw new TokensmithError('INVALID_INPUT', `${name} is ${quoted(value)}, which cannot be part of a file name`, {
      hint: 'Give the whole path in a variable of its own.',
    });
  });
}

/** Fills every value but subjects, which are filled once they have been split into attributes. */
export function fillContent(file: YamlFile, content: unknown, path: YamlPath, variables: Variables): unknown {
  const key = path.at(-1);
  if (typeof content === 'string') {
    if (key === 'subject') return content;
    const isPath = PATH_KEYS.has(key) && path.at(-2) !== 'urls';
    return file.at(path, () => (isPath ? fillPath : fillText)(content, variables));
  }
  const fill = (value: unknown, member: PropertyKey): unknown => fillContent(file, value, [...path, member], variables);
  if (Array.isArray(content)) return content.map(fill);
  if (typeof content !== 'object' || content === null) return content;
  return Object.fromEntries(Object.entries(content).map(([name, value]) => [name, fill(value, name)]));
}
