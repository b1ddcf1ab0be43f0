import { isAbsolute, join } from 'node:path';
import { isTemplateFile } from '../ca/template/load.js';
import { TokensmithError } from '../errors.js';
import { parseName } from '../formats/name-syntax.js';
import type { Name } from '../formats/name.js';
import { quoted, suggestion } from '../formats/text.js';
import type { YamlPath } from '../formats/yaml-file.js';
import type { Interaction } from '../interaction.js';
import { fileIdsOf } from '../pkcs15/paths.js';
import type { PinRule } from '../token/pin-policy.js';
import { DEFAULT_PIN_LABEL, FIRST_AUTH_ID, SO_AUTH_ID } from '../token/record/model.js';
import { type Layers, mergeSettings, type Overlay, readLayers } from './layers.js';
import type { Profile } from './model.js';
import { type Settings, settingsSchema } from './schema.js';
import { fillContent, fillText, type Variables, variablesIn } from './variables.js';

export interface LoadProfileOptions extends Pick<Interaction, 'onWarning'> {
  variables?: Variables | undefined;
}

type Resolved = Omit<Settings, 'keys' | 'certificates' | 'data'> & Pick<Profile, 'keys' | 'certificates' | 'data'>;

/** Reads a built-in profile, a YAML file or an OpenSC `.profile`. Options follow a `+`: `pkcs15+onepin`. */
export function loadProfile(reference: string, { variables = {}, onWarning }: LoadProfileOptions = {}): Profile {
  const layers = readLayers(reference);
  for (const remark of layers.remarks) onWarning?.(remark);
  return fillProfile(layers, variables);
}

export function variableNames({ overlays }: Layers): string[] {
  return [...new Set(overlays.flatMap(({ content }) => variablesIn(content)))];
}

/** A misspelt variable would otherwise leave its default in force without a word. */
export function checkVariables(layers: Layers, given: Variables): void {
  const known = [...new Set([...variableNames(layers), ...Object.keys(layers.defaults)])];
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new TokensmithError('USAGE', `The profile has no variable ${quoted(unknown)}`, {
    hint: known.length > 0 ? suggestion(unknown, known) : 'It uses no variables.',
  });
}

export function fillProfile(layers: Layers, given: Variables): Profile {
  checkVariables(layers, given);
  const variables = { ...layers.defaults, ...given };
  const settings = layers.overlays.map((overlay) => resolveOverlay(overlay, variables)).reduce(mergeSettings);
  const { user: { authId = FIRST_AUTH_ID, label = DEFAULT_PIN_LABEL, ...pin } = {}, ...pins } = settings.pins ?? {};
  const { puk = {}, so = {}, soPuk = {}, more = [] } = pins;
  const profile: Profile = {
    ...settings,
    device: settings.device,
    label: settings.token?.label,
    manufacturer: settings.token?.manufacturer,
    policy: { hasSoPin: so !== 'none', pin, puk, soPin: so === 'none' ? {} : so, soPuk },
    firstPin: { authId, label },
    morePins: more.map((entry) => ({ authId: entry.authId, label: entry.label, rule: ruleIn({ ...pin, ...entry }) })),
    layout: settings.pkcs15 ?? {},
  };
  checkWhole(profile, layers.overlays.findLast(({ path }) => path.length === 0)?.file.source ?? '');
  return profile;
}

function ruleIn({ minLength, maxLength, characters, attempts }: PinRule): PinRule {
  return { minLength, maxLength, characters, attempts };
}

function resolveOverlay({ file, path, content, base }: Overlay, variables: Variables): Resolved {
  const settings = file.parse(settingsSchema, fillContent(file, content, path, variables), path);
  const fileAt = <Given extends string | undefined>(name: Given): Given =>
    (name === undefined || isAbsolute(name) ? name : join(base, name)) as Given;
  const templateAt = <Given extends string | undefined>(name: Given): Given =>
    name !== undefined && isTemplateFile(name) ? fileAt(name) : name;
  const subjectAt = (where: YamlPath, typed: string): Name =>
    file.at([...where, 'subject'], () => parseName(typed, (value) => fillText(value, variables)));
  const entries = <Fields extends { label: string }, Entry>(
    list: string,
    items: readonly Fields[] = [],
    resolve: (fields: Fields, where: YamlPath) => Entry,
  ): (Entry & { place: string })[] =>
    items.map((fields, index) => {
      const where = [...path, list, index];
      if (items.slice(0, index).some(({ label }) => label === fields.label))
        throw file.errorAt(where, `the label ${quoted(fields.label)} is used twice under "${list}"`);
      return { ...resolve(fields, where), place: file.locate(where) };
    });
  return {
    ...settings,
    ...(typeof settings.dkek === 'object' ? { dkek: { shares: settings.dkek.shares.map(fileAt) } } : {}),
    keys: entries('keys', settings.keys, ({ certificate, authority, ...key }, where) => ({
      ...key,
      import: fileAt(key.import),
      certificate: certificate && {
        ...certificate,
        ca: fileAt(certificate.ca),
        template: templateAt(certificate.template),
        subject: subjectAt([...where, 'certificate'], certificate.subject),
      },
      authority: authority && {
        ...authority,
        dir: fileAt(authority.dir),
        issuer: fileAt(authority.issuer),
        template: templateAt(authority.template),
        subject: subjectAt([...where, 'authority'], authority.subject),
      },
    })),
    certificates: entries('certificates', settings.certificates, (entry) => ({ ...entry, file: fileAt(entry.file) })),
    data: entries('data', settings.data, (entry) => ({ ...entry, file: fileAt(entry.file) })),
  };
}

/** What only shows once the layers are merged. */
function checkWhole(profile: Profile, source: string): void {
  const refuse = (place: string, problem: string, hint?: string): never => {
    throw new TokensmithError('PROFILE_INVALID', `${place}: ${problem}`, { hint });
  };
  const repeated = (values: (string | undefined)[]): string | undefined =>
    values.find((value, index) => value !== undefined && values.indexOf(value) < index);
  const { policy, morePins, keys } = profile;
  const authIds = [profile.firstPin, ...morePins].map(({ authId }) => authId);
  const twice = {
    'auth ID': repeated([SO_AUTH_ID, ...authIds]),
    'key ID': repeated(keys.map(({ id }) => id)),
    'CA directory': repeated(keys.map(({ authority }) => authority?.dir)),
    'file ID': repeated(['3f00', '3fff', 'ffff', ...Object.values(fileIdsOf(profile.layout))]),
  };
  for (const [what, value] of Object.entries(twice)) {
    if (value !== undefined) refuse(source, `the ${what} ${value} is used twice, or is reserved`);
  }
  for (const rule of [policy.pin, policy.puk, policy.soPin, policy.soPuk, ...morePins.map((pin) => pin.rule)]) {
    if ((rule.minLength ?? 0) > (rule.maxLength ?? Infinity))
      refuse(source, "a PIN's minLength is above its maxLength");
  }
  for (const { authId, place } of [...keys, ...profile.certificates, ...profile.data]) {
    if (authId !== undefined && !authIds.includes(authId))
      refuse(place, `the profile has no PIN with auth ID ${authId}`, 'Declare it under "pins: more:".');
  }
}
