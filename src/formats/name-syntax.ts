import { isUtf8 } from 'node:buffer';
import { TokensmithError } from '../errors.js';
import { isOid } from './der.js';
import { ATTRIBUTE_TYPES, findAttributeType, fitsStringType } from './name-attributes.js';
import type { Name, NameAttribute } from './name.js';
import { printable, quoted, suggestion } from './text.js';
import { Tag } from './tlv.js';

const SYNTAX_HINT =
  'Write /C=GB/O=Example/CN=Name or CN=Name,O=Example,C=GB, with a backslash before a separator that is part of a value.';

function invalid(problem: string, hint = SYNTAX_HINT): TokensmithError {
  return new TokensmithError('INVALID_INPUT', problem, { hint });
}

/**
 * Reads `/C=GB/O=Example/CN=Root`, which is encoded as typed, or `CN=Root,O=Example,C=GB`, which is
 * encoded widest first from either direction. `fill` rewrites each value after the name has been split,
 * so that what it puts in can never add an attribute.
 */
export function parseName(typed: string, fill: (value: string) => string = (value) => value): Name {
  const text = typed.trimStart();
  const isSlashForm = text.startsWith('/');
  const parts = split(isSlashForm ? text.slice(1) : text, isSlashForm ? '/' : ',').filter((part) => part.trim() !== '');
  if (parts.length === 0) throw invalid('The name is empty');
  const name = parts.map((part) => split(part, '+').map((pair) => parsePair(pair, isSlashForm, fill)));
  return isSlashForm || isWidestFirst(name) ? name : name.reverse();
}

/** One attribute, checked against its type's length and alphabet. */
export function nameAttribute(typeName: string, text: string): NameAttribute {
  const type = findAttributeType(typeName);
  if (!type && !isOid(typeName)) {
    throw invalid(
      `${quoted(typeName)} is not an attribute of a name`,
      suggestion(
        typeName,
        ATTRIBUTE_TYPES.map(({ name }) => name),
      ),
    );
  }
  const { name = typeName, oid = typeName, tag = Tag.utf8String, maxLength = Infinity } = type ?? {};
  if (text === '') throw invalid(`${name} has no value`, 'Give it a value, or leave it out.');
  if (name === 'C' && !/^[A-Z]{2}$/.test(text))
    throw invalid(`C=${printable(text)} is not a country code`, 'Use two capital letters, such as GB.');
  if (Array.from(text).length > maxLength)
    throw invalid(`${name} is longer than ${maxLength} characters`, 'Shorten it.');
  if (/\p{Cc}/u.test(text) || !fitsStringType(text, tag)) {
    throw invalid(
      `${name}=${printable(text)} has a character that ${name} cannot hold`,
      'Use plain ASCII letters, digits and punctuation there.',
    );
  }
  return { oid, tag, value: Buffer.from(text), text };
}

/** Splits at a separator that is not escaped or quoted. A `+` separates only before another `TYPE=`. */
function split(text: string, separator: string): string[] {
  const parts: string[] = [];
  let start = 0;
  for (const match of text.matchAll(/\\.|=\s*"(?:[^"\\]|\\.)*"\s*(?=[,+]|$)|[/,+]/gs)) {
    if (match[0] !== separator) continue;
    if (separator === '+' && !/^\s*[\w.]+\s*=/.test(text.slice(match.index + 1))) continue;
    parts.push(text.slice(start, match.index));
    start = match.index + 1;
  }
  return [...parts, text.slice(start)];
}

function parsePair(pair: string, isSlashForm: boolean, fill: (value: string) => string): NameAttribute {
  const equals = pair.indexOf('=');
  if (equals < 0) throw invalid(`${quoted(pair.trim())} in the name has no "="`);
  let value = pair
    .slice(equals + 1)
    .replace(/^\s+/, '')
    .replace(/(?<![\\\s])\s+$/, '');
  if (!isSlashForm && /^"(?:[^"\\]|\\.)*"$/s.test(value)) value = value.slice(1, -1);
  return nameAttribute(pair.slice(0, equals).trim(), fill(unescape(value, isSlashForm)));
}

/** A backslash before anything but a special character is itself, as in `DOM\user`. */
function unescape(value: string, isSlashForm: boolean): string {
  return value.replace(/\\([,+"\\<>;=#/ ])|(?:\\[0-9A-Fa-f]{2})+/g, (escape, special?: string) => {
    if (special !== undefined) return special;
    const bytes = Buffer.from(escape.replaceAll('\\', ''), 'hex');
    return !isSlashForm && isUtf8(bytes) ? bytes.toString() : escape;
  });
}

/** Where the attributes do not tell, the comma form is narrowest first, as RFC 4514 has it. */
function isWidestFirst(name: Name): boolean {
  const ranks = name.flatMap(([attribute]) => findAttributeType(attribute?.oid ?? '')?.rank ?? []);
  let trend = 0;
  ranks.forEach((rank, index) => {
    for (const later of ranks.slice(index + 1)) trend += Math.sign(later - rank);
  });
  return trend > 0;
}
