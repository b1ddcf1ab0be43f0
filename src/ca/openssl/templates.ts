/** The extension sections of an openssl.cnf (x509v3_config(5)), as templates. */
import { stringify } from 'yaml';
import { isTokensmithError } from '../../errors.js';
import * as der from '../../formats/der.js';
import { Tag } from '../../formats/tlv.js';
import { YamlFile } from '../../formats/yaml-file.js';
import { TEMPLATE_VERSION, templateSchema } from '../template/schema.js';
import type { Config, Section } from './config.js';
import type { OldCa } from './layout.js';

type Fields = Record<string, unknown>;
interface Given {
  /** The items between the commas, without `critical`. */
  items: string[];
  /** The same as one text. */
  value: string;
  critical: boolean;
  config: Config;
}

const NETSCAPE_TYPES = ['client', 'server', 'email', 'objsign', 'reserved', 'sslCA', 'emailCA', 'objCA'];
const PURPOSES: Record<string, string> = {
  msCodeInd: '1.3.6.1.4.1.311.2.1.21',
  msCodeCom: '1.3.6.1.4.1.311.2.1.22',
  msEFS: '1.3.6.1.4.1.311.10.3.4',
};
const custom = (oid: string, value: Buffer, critical: boolean): Fields => ({
  extensions: [{ oid, critical, der: value.toString('hex') }],
});
const after = (prefix: RegExp, items: readonly string[]): string[] =>
  items.flatMap((item) => (prefix.test(item) ? item.replace(prefix, '') : []));

/** `@section` lists the same items as `TYPE.1 = value` lines. */
function expanded({ items, config }: Given): string[] {
  return items.flatMap((item) =>
    item.startsWith('@')
      ? Array.from(
          config.get(item.slice(1)) ?? new Map([['', item]]),
          ([type, value]) => `${type.replace(/\.\d+$/, '')}:${value}`,
        )
      : item,
  );
}

/** Each gives the template's fields for one extension, or `undefined` where they cannot say all of it. */
const CONVERTERS: Record<string, (given: Given) => Fields | undefined> = {
  subjectKeyIdentifier: ({ value }) => (value === 'hash' ? {} : undefined),
  authorityKeyIdentifier: () => ({}),
  basicConstraints: ({ items }) => ({
    ca: items.some((item) => /^CA\s*:\s*true$/i.test(item)),
    pathLength: after(/^pathlen\s*[:=]\s*/i, items)[0],
  }),
  keyUsage: ({ items }) => ({ keyUsage: items }),
  extendedKeyUsage: ({ items }) => ({
    extendedKeyUsage: items.map((item) => (Object.hasOwn(PURPOSES, item) ? PURPOSES[item] : item)),
  }),
  noCheck: () => ({ ocspNoCheck: true }),
  nsComment: ({ value, critical }) => custom('2.16.840.1.113730.1.13', der.text(value, Tag.ia5String), critical),
  nsCertType: ({ items, critical }) =>
    items.every((item) => NETSCAPE_TYPES.includes(item))
      ? custom('2.16.840.1.113730.1.1', der.namedBits(items.map((item) => NETSCAPE_TYPES.indexOf(item))), critical)
      : undefined,
  subjectAltName(given) {
    const names = expanded(given);
    const add = names.filter((name) => !/^email:(?:copy|move)$/.test(name));
    return { alternativeNames: { add, ...(add.length < names.length && { allow: ['email'], fromSubject: true }) } };
  },
  crlDistributionPoints(given) {
    const crl = after(/^URI:/, expanded(given));
    return crl.length === expanded(given).length ? { urls: { crl } } : undefined;
  },
  authorityInfoAccess(given) {
    const [ocsp, issuer] = [after(/^OCSP;URI:/, expanded(given)), after(/^caIssuers;URI:/, expanded(given))];
    return ocsp.length + issuer.length === expanded(given).length ? { urls: { ocsp, issuer } } : undefined;
  },
  nameConstraints: (given) => ({
    nameConstraints: {
      permitted: after(/^permitted;/, expanded(given)),
      excluded: after(/^excluded;/, expanded(given)),
    },
  }),
  certificatePolicies: ({ items, config }) => ({
    policies: items
      .filter((item) => item !== 'ia5org')
      .map((item) => {
        const section = config.get(item.slice(1));
        if (!item.startsWith('@') || !section) return item === 'anyPolicy' ? '2.5.29.32.0' : item;
        const first = (name: string): string | undefined => [...section].find(([key]) => key.startsWith(name))?.[1];
        const notice = config.get(first('userNotice')?.slice(1) ?? '')?.get('explicitText');
        return { oid: section.get('policyIdentifier'), cps: first('CPS'), notice: notice?.replace(/^UTF8:/, '') };
      }),
  }),
};

function convert(name: string, text: string, config: Config): Fields | undefined {
  const value = text.replace(/^critical\s*,\s*/, '');
  const given = { value, critical: value !== text, items: value.split(',').map((item) => item.trim()), config };
  if (Object.hasOwn(CONVERTERS, name)) return value.startsWith('DER:') ? undefined : CONVERTERS[name]?.(given);
  const [, hex, utf8] = /^(?:DER:(.+)|ASN1:UTF8(?:String)?:(.*))$/.exec(value) ?? [];
  return der.isOid(name) && (hex ?? utf8) !== undefined
    ? { extensions: [{ oid: name, critical: given.critical, der: hex, text: utf8 }] }
    : undefined;
}

function isValid(fields: Fields): boolean {
  try {
    new YamlFile('', 'TEMPLATE_INVALID', stringify(fields)).parse(templateSchema);
    return true;
  } catch (error) {
    if (isTokensmithError(error)) return false;
    throw error;
  }
}

function merge(into: Fields, more: Fields): void {
  for (const [key, value] of Object.entries(more)) {
    const old = into[key];
    if (Array.isArray(old) && Array.isArray(value))
      into[key] = [...new Set([...(old as unknown[]), ...(value as unknown[])])];
    else if (typeof old === 'object' && old && typeof value === 'object') merge(old as Fields, value as Fields);
    else into[key] = value;
  }
}

function sharedFields({ settings, config, isEasyRsa }: OldCa, skip: (what: string) => void): Fields {
  const days = settings.get('default_days') ?? '';
  const policy = config.get(settings.get('policy') ?? '');
  const rules = [...(policy ?? [])].filter(([name, rule]) => {
    const isKnown = isValid({ subject: { [name]: rule } });
    if (!isKnown) skip(`policy: ${name} = ${rule}`);
    return isKnown;
  });
  const copiesNames = isEasyRsa || /^copy/.test(settings.get('copy_extensions') ?? '');
  return {
    days: /^\d+$/.test(days) ? Number(days) : isEasyRsa ? 825 : undefined,
    subject: policy && Object.fromEntries(rules),
    otherSubjectAttributes: policy && /^y/i.test(settings.get('preserve') ?? '') ? 'keep' : undefined,
    alternativeNames: copiesNames ? { allow: ['DNS', 'IP', 'email', 'URI'] } : { others: 'drop' },
  };
}

function isForCertificates(name: string, section: Section, { config }: OldCa): boolean {
  const isForRequests = config.get('req')?.get('req_extensions') === name;
  return (
    !isForRequests &&
    ['basicConstraints', 'keyUsage', 'extendedKeyUsage', 'subjectAltName'].some((key) => section.has(key))
  );
}

/** The YAML of each template by its name. Whatever has no place in one goes to `skip`. */
export function convertTemplates(old: OldCa, skip: (what: string) => void): Map<string, string> {
  const shared = sharedFields(old, skip);
  const templates = new Map<string, string>();
  for (const [name, section] of old.config) {
    if (name === 'default' || !isForCertificates(name, section, old)) continue;
    const fields: Fields = {
      version: TEMPLATE_VERSION,
      description: `From the OpenSSL section [ ${name} ]`,
      ...structuredClone(shared),
    };
    for (const [key, value] of section) {
      const more = value.includes('$ENV::') ? undefined : convert(key, value, old.config);
      if (more && isValid(more)) merge(fields, more);
      else skip(`[ ${name} ] ${key} = ${value}`);
    }
    // RFC 5280 demands it of a CA, and OpenSSL's own sample leaves it out.
    if (fields['ca'] === true) fields['keyUsage'] ??= ['digitalSignature', 'keyCertSign', 'cRLSign'];
    if (old.isEasyRsa && name.startsWith('server')) merge(fields, { alternativeNames: { fromSubject: true } });
    templates.set(name.replace(/[^\w-]/g, '_'), stringify(fields, { lineWidth: 0 }));
  }
  return templates;
}
