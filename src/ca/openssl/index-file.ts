/** index.txt, both ways: status, expiry, revocation, serial, file and subject, with tabs between them. */
import { isUtf8 } from 'node:buffer';
import { inContext, TokensmithError } from '../../errors.js';
import { readTime } from '../../formats/asn1-values.js';
import { linesOf } from '../../formats/chunks.js';
import * as der from '../../formats/der.js';
import { escapeNameValue } from '../../formats/name.js';
import { quoted } from '../../formats/text.js';
import { readWhole, Tag, unlessMalformed } from '../../formats/tlv.js';
import { isCompromise, type Reason, REASONS, type RevocationRow } from '../store/revocations.js';
import { fromSeconds, toSeconds } from '../store/store.js';

type Revoked = Pick<RevocationRow, 'revoked_at' | 'reason' | 'invalid_since'>;

export interface IndexRow {
  line: number;
  serial: string;
  /** As `formatName` writes it. */
  subject: string;
  notAfter: number;
  revoked: Revoked | undefined;
}

/** OpenSSL's words for a reason that has something after it. */
const WITH_EXTRA: Record<string, Reason> = {
  holdinstruction: 'certificateHold',
  keytime: 'keyCompromise',
  cakeytime: 'cACompromise',
};

function damaged(problem: string): TokensmithError {
  return new TokensmithError('INVALID_INPUT', problem, {
    hint: 'Mend that line in a copy of the directory. Nothing was imported.',
  });
}

function secondsOf(text: string, what: string): number {
  const date = unlessMalformed(() =>
    readTime(readWhole(der.text(text, text.length === 13 ? Tag.utcTime : Tag.generalizedTime)), what),
  );
  if (!date) throw damaged(`${what}, ${quoted(text.slice(0, 40))}, is not a time`);
  return toSeconds(date);
}

function parseRevocation(field: string): Revoked | undefined {
  const [date = '', word = 'unspecified', extra] = field.split(',');
  const at = secondsOf(date, 'the revocation date');
  const lower = word.toLowerCase();
  // It marks a released hold, and has no place in a full CRL.
  if (lower === 'removefromcrl') return undefined;
  const reason = Object.hasOwn(WITH_EXTRA, lower)
    ? WITH_EXTRA[lower]
    : REASONS.find((known) => known.toLowerCase() === lower);
  if (!reason) throw damaged(`${quoted(word.slice(0, 40))} is not a reason for revocation`);
  return {
    revoked_at: at,
    reason,
    invalid_since: extra !== undefined && isCompromise(reason) ? secondsOf(extra, 'the compromise date') : null,
  };
}

function parseSubject(oneLine: string): string {
  const unescape = (run: string): string => {
    const bytes = Buffer.from(run.replaceAll('\\x', ''), 'hex');
    return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  };
  const attribute = (pair: string): string => {
    const start = pair.indexOf('=') + 1;
    const value = pair.slice(start);
    return (
      pair.slice(0, start) +
      escapeNameValue(
        value.includes('\\') ? value.replace(/(?:\\x[0-9A-F]{2})+/gi, unescape).replace(/\\([/+])/g, '$1') : value,
      )
    );
  };
  return oneLine
    .split(/(?<!\\)\/(?=[\w.]+=)/)
    .filter(Boolean)
    .map(attribute)
    .reverse()
    .join(',');
}

function parseLine(text: string, line: number): IndexRow {
  // A spreadsheet puts quotes around fields, and adds empty ones.
  const fields = text
    .split('\t')
    .map((field) => (/^".*"$/.test(field) ? field.slice(1, -1).replaceAll('""', '"') : field));
  while (fields.length > 6 && fields.at(-1) === '') fields.pop();
  const [status = '', expiry = '', revocation = '', serial = '', , subject = ''] = fields;
  if (fields.length !== 6) throw damaged(`it has ${fields.length} fields between tabs, not 6`);
  if (!/^[VRE]$/.test(status)) throw damaged(`the status ${quoted(status.slice(0, 40))} is not V, R or E`);
  if ((status === 'R') !== (revocation !== ''))
    throw damaged(status === 'R' ? 'it is revoked and has no date' : 'it has a revocation date and is not revoked');
  if (!/^(?:[0-9a-f]{2}){1,32}$/i.test(serial))
    throw damaged(`the serial number ${quoted(serial.slice(0, 70))} is not whole bytes in hex`);
  return {
    line,
    serial: serial.toUpperCase().replace(/^(?:00)+(?=.)/, ''),
    subject: parseSubject(subject),
    notAfter: secondsOf(expiry, 'the expiry'),
    revoked: status === 'R' ? parseRevocation(revocation) : undefined,
  };
}

/** Reads a line at a time, so the size of the file does not matter. */
export function* readIndex(path: string): Generator<IndexRow, void> {
  let line = 0;
  for (const text of linesOf(path)) {
    line++;
    try {
      if (text.trim() !== '' && !text.startsWith('#')) yield parseLine(text, line);
    } catch (error) {
      throw inContext(`${path}:${line}`, error);
    }
  }
}

function timeText(seconds: number, encode = der.time): string {
  return readWhole(encode(fromSeconds(seconds))).value.toString();
}

function formatRevocation({ revoked_at: at, reason, invalid_since: since }: Revoked): string {
  if (since !== null && isCompromise(reason))
    return `${timeText(at)},${reason === 'keyCompromise' ? 'keyTime' : 'CAkeyTime'},${timeText(since, der.generalizedTime)}`;
  // OpenSSL has no word for privilegeWithdrawn.
  return reason === 'unspecified' || reason === 'privilegeWithdrawn'
    ? timeText(at)
    : `${timeText(at)},${reason === 'cACompromise' ? 'CACompromise' : reason}`;
}

function formatSubject(subject: string): string {
  const asHex = (text: string): string => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '\\x$&');
  const parts = (subject.match(/(?:\\.|[^\\,])+/gs) ?? []).reverse();
  const convert = (part: string): string =>
    part.replace(/\\([0-9A-F]{2})|\\(.)|\/|[^ -~]+/gsu, (match, hex?: string, escaped?: string) => {
      if (hex !== undefined) return `\\x${hex}`;
      if (escaped !== undefined) return escaped === '+' ? match : escaped === '\\' ? asHex(escaped) : escaped;
      return match === '/' ? '\\/' : asHex(match);
    });
  return parts.map((part) => `/${convert(part)}`).join('');
}

export function formatIndexLine({ serial, subject, notAfter, revoked }: Omit<IndexRow, 'line'>): string {
  return `${[revoked ? 'R' : 'V', timeText(notAfter), revoked ? formatRevocation(revoked) : '', serial, 'unknown', formatSubject(subject)].join('\t')}\n`;
}
