import * as z from 'zod';
import { TokensmithError } from '../../errors.js';
import * as der from '../../formats/der.js';
import { type Extension, KEY_USAGES } from '../../formats/extensions.js';
import { type GeneralNameType, parseGeneralName } from '../../formats/general-name.js';
import { parseHex } from '../../formats/hex.js';
import { ATTRIBUTE_TYPES, findAttributeType } from '../../formats/name-attributes.js';
import { quoted, suggestion } from '../../formats/text.js';
import { readWhole } from '../../formats/tlv.js';
import { flag, listOf, parsed, section, text, wholeNumber } from '../../formats/yaml-schema.js';
import { parseConstraint } from '../name-constraints.js';
import { EXTENDED_KEY_USAGES } from './extension-values.js';

export const TEMPLATE_VERSION = 1;
/** A hundred years. */
export const MAX_DAYS = 36525;

export const NAME_TYPE_WORDS = {
  DNS: 'dns',
  IP: 'ip',
  email: 'email',
  URI: 'uri',
  dirName: 'directory',
  other: 'other',
} as const satisfies Record<string, GeneralNameType>;

function checkOid(oid: string): string {
  der.oid(oid);
  return oid;
}

export function checkUrl(url: string): string {
  return parseGeneralName(`URI:${url}`).value.toString();
}

function purposeOid(word: string): string {
  const oid = Object.hasOwn(EXTENDED_KEY_USAGES, word) ? EXTENDED_KEY_USAGES[word] : der.isOid(word) ? word : undefined;
  if (oid !== undefined) return oid;
  throw new TokensmithError('INVALID_INPUT', `${quoted(word)} is not an extended key usage or an OID`, {
    hint: suggestion(word, Object.keys(EXTENDED_KEY_USAGES)),
  });
}

export function attributeOid(word: string): string {
  const oid = findAttributeType(word)?.oid ?? (der.isOid(word) ? word : undefined);
  if (oid !== undefined) return oid;
  throw new TokensmithError('INVALID_INPUT', `${quoted(word)} is not an attribute of a name`, {
    hint: suggestion(
      word,
      ATTRIBUTE_TYPES.map(({ name }) => name),
    ),
  });
}

export const urlsSchema = section({
  crl: listOf(parsed(checkUrl)).optional(),
  issuer: listOf(parsed(checkUrl)).optional(),
  ocsp: listOf(parsed(checkUrl)).optional(),
});

const policySchema = z.union([
  section({ oid: parsed(checkOid), cps: parsed(checkUrl).optional(), notice: z.string().min(1).max(200).optional() }),
  parsed((oid) => ({ oid: checkOid(oid) })),
]);

const customExtensionSchema = section({
  oid: parsed(checkOid),
  critical: flag().optional(),
  der: parsed((hex) => readWhole(parseHex(hex, 'The value')).bytes, z.number()).optional(),
  text: text().optional(),
})
  .refine(
    (fields) => (fields.der === undefined) !== (fields.text === undefined),
    'an extension needs either "der" or "text"',
  )
  .transform((fields): Extension => ({
    oid: fields.oid,
    critical: fields.critical ?? false,
    value: fields.der ?? der.text(fields.text ?? ''),
  }));

export const templateSchema = section({
  version: wholeNumber(1, TEMPLATE_VERSION).optional(),
  extends: text().optional(),
  description: text().optional(),
  days: wholeNumber(1, MAX_DAYS).optional(),
  maxDays: wholeNumber(1, MAX_DAYS).optional(),
  ca: flag().optional(),
  pathLength: parsed((value) => (value === 'unlimited' ? Infinity : parsePathLength(value)), z.number()).optional(),
  keyUsage: listOf(z.enum(KEY_USAGES)).optional(),
  extendedKeyUsage: listOf(parsed(purposeOid)).optional(),
  subject: z.record(z.string(), z.enum(['match', 'supplied', 'optional'])).optional(),
  otherSubjectAttributes: z.enum(['keep', 'drop', 'refuse']).optional(),
  alternativeNames: section({
    allow: listOf(z.enum(Object.keys(NAME_TYPE_WORDS) as (keyof typeof NAME_TYPE_WORDS)[])).optional(),
    required: flag().optional(),
    fromSubject: flag().optional(),
    add: listOf(parsed(parseGeneralName)).optional(),
    others: z.enum(['drop', 'refuse']).optional(),
  }).optional(),
  nameConstraints: section({
    permitted: listOf(parsed(parseConstraint)).optional(),
    excluded: listOf(parsed(parseConstraint)).optional(),
  }).optional(),
  policies: listOf(policySchema).optional(),
  urls: urlsSchema.optional(),
  ocspNoCheck: flag().optional(),
  extensions: z.array(customExtensionSchema).optional(),
});

function parsePathLength(value: string): number {
  if (/^\d{1,2}$/.test(value)) return Number(value);
  throw new TokensmithError('INVALID_INPUT', `${quoted(value)} is not a path length`, {
    hint: 'Write a number from 0 to 99, or "unlimited".',
  });
}

export type TemplateFields = z.output<typeof templateSchema>;
