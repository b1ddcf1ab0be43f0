import * as z from 'zod';
import { MAX_DAYS, urlsSchema } from '../ca/template/schema.js';
import { TokensmithError } from '../errors.js';
import * as der from '../formats/der.js';
import { parseGeneralName } from '../formats/general-name.js';
import { parseHex } from '../formats/hex.js';
import { formatKeyType, parseKeyType } from '../formats/key-type.js';
import { RSA_PADDINGS, SIGNING_HASHES } from '../formats/signature.js';
import { flag, listOf, parsed, section, text, wholeNumber } from '../formats/yaml-schema.js';
import { paddedLabel } from '../token/devices/generic.js';
import { deviceNamed } from '../token/devices/index.js';
import { TOKEN_KEY_USAGES } from '../token/keys.js';
import { checkLabel } from '../token/objects.js';
import { parseAuthId } from '../token/pins/family.js';
import { CARD_FILES, type CardFile, ID_STYLES } from '../token/record/model.js';

export const PROFILE_VERSION = 1;

/** Text that must pass a check, and stays as it was written. */
function checked(check: (value: string) => unknown): z.ZodType<string> {
  return parsed((value) => {
    check(value);
    return value;
  }, z.number());
}

function hex(what: string, min: number, max: number): z.ZodType<string> {
  return parsed((value) => {
    const bytes = parseHex(value, what);
    if (bytes.length >= min && bytes.length <= max) return bytes.toString('hex');
    throw new TokensmithError('INVALID_INPUT', `${what} must have ${min === max ? min : `${min} to ${max}`} bytes`);
  }, z.number());
}

const label = checked(checkLabel);
const id = hex('The ID', 1, 255);
const fileId = hex('A file ID', 2, 2);
const authId = parsed(parseAuthId, z.number());
const days = wholeNumber(1, MAX_DAYS);

const rule = {
  minLength: wholeNumber(1, 255).optional(),
  maxLength: wholeNumber(1, 255).optional(),
  characters: z.enum(['digits', 'any']).optional(),
  attempts: wholeNumber(1, 255).optional(),
};

const pins = section({
  user: section({ ...rule, authId: authId.optional(), label: label.optional() }).optional(),
  puk: section(rule).optional(),
  so: z.union([section(rule), z.literal('none')]).optional(),
  soPuk: section(rule).optional(),
  more: z.array(section({ authId, label, ...rule })).optional(),
});

const layout = section({
  aid: hex('The AID', 1, 16).optional(),
  directory: fileId.optional(),
  files: section(
    Object.fromEntries(CARD_FILES.map((file) => [file, fileId.optional()])) as Record<
      CardFile,
      z.ZodOptional<typeof fileId>
    >,
  ).optional(),
  idStyle: z.enum(ID_STYLES).optional(),
  directCertificates: flag().optional(),
  encodeDfLength: flag().optional(),
  lastUpdate: flag().optional(),
});

const certificateOrder = section({
  ca: text(),
  template: text(),
  subject: text(),
  san: listOf(checked(parseGeneralName)).optional(),
  days: days.optional(),
});

const authority = section({
  dir: text(),
  subject: text(),
  days: days.optional(),
  hash: z.enum(SIGNING_HASHES).optional(),
  padding: z.enum(RSA_PADDINGS).optional(),
  template: text().optional(),
  issuer: text().optional(),
  subordinate: flag().optional(),
  urls: urlsSchema.optional(),
});

const key = section({
  label,
  type: parsed((value) => formatKeyType(parseKeyType(value))).optional(),
  import: text().optional(),
  id: id.optional(),
  authId: authId.optional(),
  usage: listOf(z.enum(TOKEN_KEY_USAGES)).optional(),
  extractable: flag().optional(),
  alwaysAuthenticate: flag().optional(),
  nonRepudiation: flag().optional(),
  containerGuid: label.optional(),
  certificate: certificateOrder.optional(),
  authority: authority.optional(),
})
  .refine((fields) => (fields.type ?? fields.import) !== undefined, 'a key needs "type" or "import"')
  .refine((fields) => !(fields.certificate && fields.authority), 'a key takes "certificate" or "authority", not both');

const certificate = section({
  label,
  file: text(),
  id: id.optional(),
  authId: authId.optional(),
  trusted: flag().optional(),
});

const data = section({
  label,
  file: text().optional(),
  text: text().optional(),
  application: text().optional(),
  oid: checked(der.oid).optional(),
  private: flag().optional(),
  authId: authId.optional(),
}).refine(
  (fields) => (fields.file === undefined) !== (fields.text === undefined),
  'data needs either "file" or "text"',
);

const settings = {
  description: text().optional(),
  device: checked(deviceNamed).optional(),
  token: section({ label: checked(paddedLabel).optional(), manufacturer: label.optional() }).optional(),
  pins: pins.optional(),
  dkek: z.union([section({ shares: listOf(text()) }), z.literal('none')]).optional(),
  pkcs15: layout.optional(),
  keys: z.array(key).optional(),
  certificates: z.array(certificate).optional(),
  data: z.array(data).optional(),
};

/** What a file, or one of its options, adds to a profile. */
export const settingsSchema = section(settings);

const header = {
  version: wholeNumber(1, PROFILE_VERSION).optional(),
  extends: text().optional(),
  variables: z.record(z.string(), text()).optional(),
};

export const profileSchema = section({
  ...header,
  ...settings,
  options: z.record(z.string(), settingsSchema).optional(),
});

/** What is read before the variables are filled in. */
export const headerSchema = z.object({ ...header, options: z.record(z.string(), z.looseObject({})).optional() });

export type Settings = z.output<typeof settingsSchema>;

/** For editors. Any single value may also be text with a `${variable}` in it. */
export function profileJsonSchema(): object {
  const variable = { type: 'string', pattern: '\\$\\{' };
  const schema = z.toJSONSchema(profileSchema, {
    io: 'input',
    target: 'draft-7',
    override({ jsonSchema }) {
      if (!jsonSchema.enum) return;
      jsonSchema.anyOf = [{ enum: jsonSchema.enum }, { ...variable, type: 'string' }];
      delete jsonSchema.enum;
    },
  });
  return { ...schema, title: 'tokensmith profile' };
}
