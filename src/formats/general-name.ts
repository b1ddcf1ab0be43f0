/** The names in subjectAltName, name constraints and URL extensions (RFC 5280 4.2.1.6). */
import { isIP, SocketAddress } from 'node:net';
import { domainToASCII } from 'node:url';
import { TokensmithError } from '../errors.js';
import * as der from './der.js';
import { formatName } from './name.js';
import { printable, quoted } from './text.js';
import { membersOf, readWhole, type Tlv } from './tlv.js';

const GENERAL_NAME_TAGS = { email: 0x81, dns: 0x82, directory: 0xa4, uri: 0x86, ip: 0x87 } as const;
export type GeneralNameType = keyof typeof GENERAL_NAME_TAGS | 'other';

export interface GeneralName {
  type: GeneralNameType;
  tag: number;
  /** The content bytes: ASCII, an address (with its mask, in a constraint), or a DER name. */
  value: Buffer;
}

const PREFIXES = { dns: 'DNS', ip: 'IP', email: 'email', uri: 'URI', directory: 'dirName', other: 'other' } as const;
const TYPE_OF_TAG = new Map<number, GeneralNameType>(
  Object.entries(GENERAL_NAME_TAGS).map(([type, tag]) => [tag, type as GeneralNameType]),
);

export function generalName(type: keyof typeof GENERAL_NAME_TAGS, value: Buffer | string): GeneralName {
  return { type, tag: GENERAL_NAME_TAGS[type], value: Buffer.from(value) };
}

export function decodeGeneralName({ tag, value }: Tlv): GeneralName {
  return { type: TYPE_OF_TAG.get(tag) ?? 'other', tag, value };
}

export function decodeGeneralNames(bytes: Buffer): GeneralName[] {
  return membersOf(readWhole(bytes), 'the list of names').map(decodeGeneralName);
}

export function encodeGeneralName({ tag, value }: GeneralName): Buffer {
  return der.tlv(tag, value);
}

export function encodeGeneralNames(names: readonly GeneralName[]): Buffer {
  return der.sequenceOf(names.map(encodeGeneralName));
}

/** Reads `DNS:a.example`, `IP:192.0.2.1`, `email:a@example.org` or `URI:https://…`. International domains become punycode. */
export function parseGeneralName(typed: string): GeneralName {
  const [, prefix = '', rest = ''] = /^\s*(DNS|IP(?: Address)?|email|URI)\s*:(.*)$/is.exec(typed) ?? [];
  if (!prefix) throw invalidName(typed, 'it does not start with DNS:, IP:, email: or URI:');
  const type = prefix.toLowerCase().replace(' address', '') as 'dns' | 'ip' | 'email' | 'uri';
  const text = rest.trim();
  if (type === 'ip') return generalName(type, parseIpAddress(text));
  const toAscii = (domain: string): string => (/^\p{ASCII}*$/u.test(domain) ? domain : domainToASCII(domain));
  const name = generalName(type, type === 'uri' ? text : text.replace(/[^@]+$/, toAscii));
  const problem = generalNameProblem(name);
  if (problem) throw invalidName(typed, problem);
  return name;
}

/** Reads several names, each of which may itself be a list with commas, as OpenSSL takes them. */
export function parseGeneralNames(typed: readonly string[]): GeneralName[] {
  return typed.flatMap((list) => list.split(/,(?=\s*(?:DNS|IP|IP Address|email|URI)\s*:)/i)).map(parseGeneralName);
}

function invalidName(typed: string, problem: string): TokensmithError {
  return new TokensmithError('INVALID_INPUT', `${quoted(typed)} is not a valid name: ${problem}`, {
    hint: 'Write DNS:www.example.org, IP:192.0.2.1, email:a@example.org or URI:https://example.org/.',
  });
}

export function isHostName(text: string): boolean {
  const isLabel = (label: string): boolean => /^(?!-)[\w-]{1,63}(?<!-)$/.test(label);
  return text.length <= 253 && text.split('.').every(isLabel);
}

/** Why RFC 5280 4.2.1.6 forbids this alternative name, if it does. */
export function generalNameProblem({ type, value }: GeneralName): string | undefined {
  if (value.length === 0) return 'it is empty';
  if (type === 'ip') return value.length === 4 || value.length === 16 ? undefined : 'an address has 4 or 16 bytes';
  if (type === 'directory' || type === 'other') return undefined;
  const text = value.toString('latin1');
  if (!/^[!-~]+$/.test(text)) return 'it has a space, or a character outside printable ASCII';
  if (type === 'uri')
    return /^[a-z][a-z0-9+.-]*:./i.test(text) && URL.canParse(text) ? undefined : 'it is not an absolute URI';
  if (type === 'email')
    return /^[^@]+@[^@]+$/.test(text) && isHostName(text.replace(/.*@/, '')) ? undefined : 'it is not a mailbox';
  if (isIP(text)) return 'an address belongs under IP, not DNS';
  return isHostName(text.replace(/^\*\./, '')) ? undefined : 'it is not a host name';
}

export function parseIpAddress(text: string): Buffer {
  const version = text.includes('%') ? 0 : isIP(text);
  if (version === 0) throw invalidName(text, 'it is not an IPv4 or IPv6 address');
  if (version === 4) return Buffer.from(text.split('.').map(Number));
  const groupBytes = (group: string): Buffer =>
    group.includes('.') ? parseIpAddress(group) : Buffer.from(group.padStart(4, '0'), 'hex');
  const [head = Buffer.alloc(0), tail = Buffer.alloc(0)] = text
    .split('::')
    .map((half) => Buffer.concat(half.split(':').filter(Boolean).map(groupBytes)));
  return Buffer.concat([head, Buffer.alloc(16 - head.length - tail.length), tail]);
}

function formatIpAddress(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.');
  if (bytes.length === 16)
    return new SocketAddress({ address: bytes.toString('hex').replace(/(.{4})(?=.)/g, '$1:'), family: 'ipv6' }).address;
  if (bytes.length !== 8 && bytes.length !== 32) return bytes.toString('hex');
  return `${formatIpAddress(bytes.subarray(0, bytes.length / 2))}/${formatIpAddress(bytes.subarray(bytes.length / 2))}`;
}

/** Safe for a terminal. */
export function formatGeneralName({ type, value }: GeneralName): string {
  const show = { ip: formatIpAddress, directory: formatName, other: (bytes: Buffer): string => bytes.toString('hex') };
  const text =
    type === 'ip' || type === 'directory' || type === 'other' ? show[type](value) : printable(value.toString('latin1'));
  return `${PREFIXES[type]}:${text}`;
}
