/** OpenSSL's configuration syntax, as config(5) describes it. */
import { TokensmithError } from '../../errors.js';
import { readLenientText } from '../../formats/files.js';

export type Section = Map<string, string>;
export type Config = Map<string, Section>;

const MAX_VALUE_CHARACTERS = 64 * 1024;
const PARTS = /"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|\\(.)|\$[{(]([\w.:]+)[})]|\$(\w+(?:::\w+)?)|#.*/gs;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b' };

/** What cannot be followed goes to `skip`. Values that depend on the environment keep their `$ENV::NAME`. */
export function parseConfig(text: string, source: string, skip: (what: string) => void): Config {
  const defaults: Section = new Map();
  const config: Config = new Map([['default', defaults]]);
  let section = defaults;
  const lookUp = (reference: string): string => {
    const [name = '', owner] = reference.split('::').reverse();
    return (owner === undefined ? section : config.get(owner))?.get(name) ?? defaults.get(name) ?? `$${reference}`;
  };
  const expand = (
    _: string,
    double?: string,
    single?: string,
    escaped?: string,
    braced?: string,
    bare?: string,
  ): string => {
    const reference = braced ?? bare;
    if (reference !== undefined) return lookUp(reference);
    return escaped === undefined ? (double ?? single ?? '').replace(/\\(.)/gs, '$1') : (ESCAPES[escaped] ?? escaped);
  };
  let number = 1;
  for (const whole of text.split(/(?<!\\)\n/)) {
    const line = whole.replaceAll('\\\n', '').trim();
    const place = `${source}:${number}`;
    number += whole.split('\n').length;
    const [, heading] = /^\[([^\]]*)\]/.exec(line) ?? [];
    const [, name, value = ''] = /^([^\s=#]+)\s*=(.*)$/s.exec(line) ?? [];
    if (heading !== undefined)
      config.set(heading.trim(), (section = config.get(heading.trim()) ?? new Map<string, string>()));
    else if (/^\.(?:include|pragma)\b/.test(line)) skip(`${place}: ${line}`);
    else if (name !== undefined) {
      const expanded = value.replace(PARTS, expand).trim();
      if (expanded.length > MAX_VALUE_CHARACTERS)
        throw new TokensmithError('LIMIT_EXCEEDED', `${place}: the value is too long`);
      section.set(name, expanded);
    } else if (line !== '' && !line.startsWith('#')) {
      throw new TokensmithError('INVALID_INPUT', `${place}: this is neither "name = value" nor a [ section ]`);
    }
  }
  return config;
}

export function readConfig(path: string, skip: (what: string) => void): Config {
  return parseConfig(readLenientText(path), path, skip);
}
