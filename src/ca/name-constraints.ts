/** Name constraints (RFC 5280 4.2.1.10): reading them as typed, their DER, and what they allow. */
import { TokensmithError } from '../errors.js';
import * as der from '../formats/der.js';
import {
  decodeGeneralName,
  encodeGeneralName,
  generalName,
  type GeneralName,
  isHostName,
  parseIpAddress,
} from '../formats/general-name.js';
import { parseName } from '../formats/name-syntax.js';
import { decodeName, encodeName, nameStartsWith } from '../formats/name.js';
import { quoted } from '../formats/text.js';
import { malformed, membersOf, readWhole } from '../formats/tlv.js';

export interface NameConstraints {
  permitted: GeneralName[];
  excluded: GeneralName[];
}

function invalid(typed: string, problem: string): TokensmithError {
  return new TokensmithError('INVALID_INPUT', `${quoted(typed)} is not a name constraint: ${problem}`, {
    hint: 'Write DNS:example.org, IP:10.0.0.0/8, email:example.org, URI:.example.org or dirName:/O=Example.',
  });
}

export function parseConstraint(typed: string): GeneralName {
  const [, prefix = '', rest = ''] = /^\s*(DNS|IP|email|URI|dirName)\s*:(.*)$/is.exec(typed) ?? [];
  if (!prefix) throw invalid(typed, 'its type is missing or unknown');
  const type = prefix.toLowerCase() as 'dns' | 'ip' | 'email' | 'uri' | 'dirname';
  const text = rest.trim();
  if (type === 'dirname') return generalName('directory', encodeName(parseName(text)));
  if (type === 'ip') return generalName(type, parseNetwork(typed, text));
  const host = text.replace(type === 'email' ? /^(?:[!-?A-~]+@|\.)/ : /^\./, '');
  // An empty DNS constraint covers every name, which is how all of them are excluded.
  if (!isHostName(host) && !(type === 'dns' && text === ''))
    throw invalid(typed, 'it needs a domain, with no wildcard and no scheme');
  return generalName(type, text);
}

function parseNetwork(typed: string, text: string): Buffer {
  const [addressText = '', maskText = ''] = text.split('/');
  const address = parseIpAddress(addressText);
  const isPrefix = /^\d{1,3}$/.test(maskText) && Number(maskText) <= address.length * 8;
  if (!isPrefix && !/[.:]/.test(maskText)) throw invalid(typed, 'it needs a prefix length, such as /24');
  const prefixByte = (_: number, index: number): number =>
    0xff00 >> Math.min(8, Math.max(0, Number(maskText) - index * 8));
  const mask = isPrefix ? Buffer.from(address.map(prefixByte)) : parseIpAddress(maskText);
  const maskBits = Array.from(mask, (byte) => byte.toString(2).padStart(8, '0')).join('');
  if (mask.length !== address.length || maskBits.includes('01')) throw invalid(typed, 'its mask does not fit');
  if (address.some((byte, index) => byte & ~(mask[index] ?? 0)))
    throw invalid(typed, 'the address has bits outside its prefix');
  return Buffer.concat([address, mask]);
}

export function encodeNameConstraints({ permitted, excluded }: NameConstraints): Buffer {
  const subtrees = (number: number, bases: GeneralName[]): Buffer | undefined =>
    bases.length > 0 ? der.explicit(number, ...bases.map((base) => der.sequence(encodeGeneralName(base)))) : undefined;
  return der.sequence(subtrees(0, permitted), subtrees(1, excluded));
}

export function decodeNameConstraints(value: Buffer): NameConstraints {
  const fields = membersOf(readWhole(value), 'nameConstraints');
  const bases = (tag: number): GeneralName[] =>
    (fields.find((field) => field.tag === tag)?.children() ?? []).map((subtree) => {
      const [base] = membersOf(subtree, 'a name constraint');
      if (!base) throw malformed('a name constraint is empty');
      return decodeGeneralName(base);
    });
  return { permitted: bases(0xa0), excluded: bases(0xa1) };
}

/** Whether the constraints let a certificate have this name. A form that cannot be compared is not let through. */
export function allowsName({ permitted, excluded }: NameConstraints, name: GeneralName): boolean {
  const sameForm = ({ tag }: GeneralName): boolean => tag === name.tag;
  const bases = permitted.filter(sameForm);
  if (bases.length > 0 && !bases.some((base) => isWithin(name, base) === true)) return false;
  return excluded.filter(sameForm).every((base) => isWithin(name, base) === false && !wildcardCovers(name, base));
}

function lowerText({ value }: GeneralName): string {
  return value.toString('latin1').toLowerCase();
}

function isWithin(name: GeneralName, base: GeneralName): boolean | undefined {
  const [text, limit] = [lowerText(name), lowerText(base)];
  const hostFits = (host: string): boolean => (limit.startsWith('.') ? host.endsWith(limit) : host === limit);
  switch (name.type) {
    case 'dns':
      return limit === '' || hostFits(text) || text.endsWith(`.${limit}`);
    case 'email':
      return limit.includes('@') ? sameMailbox(name, base) : hostFits(text.replace(/.*@/, ''));
    case 'uri': {
      const host = URL.canParse(text) ? new URL(text).hostname : '';
      return isHostName(host) && !/^[\d.]+$/.test(host) ? hostFits(host) : undefined;
    }
    case 'ip':
      return (
        base.value.length === name.value.length * 2 &&
        name.value.every(
          (byte, index) => ((byte ^ (base.value[index] ?? 0)) & (base.value[name.value.length + index] ?? 0)) === 0,
        )
      );
    case 'directory':
      return nameStartsWith(decodeName(name.value), decodeName(base.value));
    case 'other':
      return undefined;
  }
}

/** Only the domain of a mailbox ignores case. */
function sameMailbox(a: GeneralName, b: GeneralName): boolean {
  const canonical = ({ value }: GeneralName): string =>
    value.toString('latin1').replace(/@.*/, (domain) => domain.toLowerCase());
  return canonical(a) === canonical(b);
}

/** `*.example.org` would also answer for an excluded `secret.example.org`. */
function wildcardCovers(name: GeneralName, base: GeneralName): boolean {
  return name.type === 'dns' && lowerText(name) === lowerText(base).replace(/^[^.]+/, '*');
}
