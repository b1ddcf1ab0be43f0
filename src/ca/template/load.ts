import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { TokensmithError } from '../../errors.js';
import * as der from '../../formats/der.js';
import type { X509KeyUsage } from '../../formats/extensions.js';
import type { GeneralName, GeneralNameType } from '../../formats/general-name.js';
import { packagePath } from '../../formats/package-files.js';
import type { PublicKey } from '../../formats/public-key.js';
import { quoted, suggestion } from '../../formats/text.js';
import { YamlFile } from '../../formats/yaml-file.js';
import { followExtends, yamlNamesIn } from '../../formats/yaml-layers.js';
import { encodeNameConstraints } from '../name-constraints.js';
import * as values from './extension-values.js';
import { attributeOid, NAME_TYPE_WORDS, TEMPLATE_VERSION, type TemplateFields, templateSchema } from './schema.js';

/** What a certificate will say, apart from its key and names. Its constant extensions are already encoded. */
export interface Template {
  name: string;
  description: string;
  /** Changes when anything in its files does. */
  digest: Buffer;
  ca: boolean;
  days: number;
  maxDays: number;
  subjectRules: Map<string, 'match' | 'supplied' | 'optional'>;
  otherSubjectAttributes: 'keep' | 'drop' | 'refuse';
  alternativeNames: {
    allow: GeneralNameType[];
    required: boolean;
    fromSubject: boolean;
    add: GeneralName[];
    others: 'drop' | 'refuse';
  };
  urls: values.CaUrls;
  extensionsFor: Record<PublicKey['algorithm'], values.EncodedExtension[]>;
}

export interface TemplateSearch {
  /** A CA directory, whose templates/ folder is searched before the built-in ones. */
  ca?: string | undefined;
  /** What a relative path starts from. */
  base?: string | undefined;
}

interface Layer {
  source: string;
  file: YamlFile;
  fields: TemplateFields;
}

const DEFAULT_DAYS = 365;

/** RFC 8813 3 and RFC 8410 5: only RSA enciphers, and only ECDH agrees. */
export const IMPOSSIBLE_KEY_USAGES: Record<PublicKey['algorithm'], X509KeyUsage[]> = {
  rsa: ['keyAgreement', 'encipherOnly', 'decipherOnly'],
  ec: ['keyEncipherment', 'dataEncipherment'],
  ed25519: ['keyEncipherment', 'dataEncipherment', 'keyAgreement', 'encipherOnly', 'decipherOnly'],
};

function templateDirectories({ ca }: TemplateSearch): string[] {
  return [...(ca === undefined ? [] : [resolve(ca, 'templates')]), packagePath('ca', 'templates')];
}

export function templateNames(search: TemplateSearch = {}): string[] {
  return [...new Set(templateDirectories(search).flatMap(yamlNamesIn))].sort();
}

export function isTemplateFile(name: string): boolean {
  return /[\\/]|\.ya?ml$/i.test(name);
}

/** `except` lets a CA's own `server` extend the built-in one. */
function locate(name: string, search: TemplateSearch, except?: string): string {
  if (isTemplateFile(name)) return search.base === undefined ? name : resolve(search.base, name);
  const path = templateDirectories(search)
    .map((directory) => join(directory, `${name}.yaml`))
    .find((candidate) => candidate !== except && existsSync(candidate));
  if (path !== undefined) return path;
  throw new TokensmithError('TEMPLATE_INVALID', `There is no template ${quoted(name)}`, {
    hint: suggestion(name, templateNames(search)),
  });
}

function readLayer(source: string): Layer {
  const file = new YamlFile(source, 'TEMPLATE_INVALID');
  file.checkVersion(TEMPLATE_VERSION);
  const fields = file.parse(templateSchema);
  for (const word of Object.keys(fields.subject ?? {})) file.at(['subject', word], () => attributeOid(word));
  return { source: resolve(source), file, fields };
}

/** Loads a template by name or from a file. Each key of a template replaces that of the one it extends. */
export function loadTemplate(name: string, search: TemplateSearch = {}): Template {
  const layers = followExtends(readLayer(locate(name, search)), ({ source, file, fields: { extends: parent } }) =>
    parent === undefined
      ? undefined
      : readLayer(file.at(['extends'], () => locate(parent, { ...search, base: dirname(source) }, source))),
  );
  const digest = createHash('sha256')
    .update(JSON.stringify(layers.map(({ file }) => file.content)))
    .digest();
  return compileTemplate(
    name,
    layers.reduce<TemplateFields>((merged, { fields }) => ({ ...merged, ...fields }), {}),
    digest,
  );
}

function compileTemplate(name: string, fields: TemplateFields, digest: Buffer): Template {
  const {
    allow = [],
    required = false,
    fromSubject = false,
    add = [],
    others = 'refuse',
  } = fields.alternativeNames ?? {};
  const constant = constantExtensions(fields);
  const extensionsFor = (algorithm: PublicKey['algorithm']): values.EncodedExtension[] => [
    values.basicConstraints(fields.ca ?? false, fields.pathLength === Infinity ? undefined : fields.pathLength),
    ...(fields.keyUsage
      ? [values.keyUsage(fields.keyUsage.filter((usage) => !IMPOSSIBLE_KEY_USAGES[algorithm].includes(usage)))]
      : []),
    ...constant,
  ];
  return {
    name,
    description: fields.description ?? '',
    digest,
    ca: fields.ca ?? false,
    days: Math.min(fields.days ?? DEFAULT_DAYS, fields.maxDays ?? Infinity),
    maxDays: fields.maxDays ?? Infinity,
    subjectRules: new Map(Object.entries(fields.subject ?? {}).map(([word, rule]) => [attributeOid(word), rule])),
    otherSubjectAttributes: fields.otherSubjectAttributes ?? (fields.subject ? 'drop' : 'keep'),
    alternativeNames: { allow: allow.map((word) => NAME_TYPE_WORDS[word]), required, fromSubject, add, others },
    urls: fields.urls ?? {},
    extensionsFor: { rsa: extensionsFor('rsa'), ec: extensionsFor('ec'), ed25519: extensionsFor('ed25519') },
  };
}

function constantExtensions(fields: TemplateFields): values.EncodedExtension[] {
  const { extendedKeyUsage = [], policies = [], extensions = [] } = fields;
  const { permitted = [], excluded = [] } = fields.nameConstraints ?? {};
  return [
    extendedKeyUsage.length > 0 && values.extendedKeyUsage(extendedKeyUsage),
    permitted.length + excluded.length > 0 &&
      values.extension('nameConstraints', encodeNameConstraints({ permitted, excluded }), true),
    policies.length > 0 && values.certificatePolicies(policies),
    fields.ocspNoCheck === true && values.extension('ocspNoCheck', der.NULL),
    ...extensions.map(values.encoded),
  ].filter((extension) => extension !== false);
}
