/** The rows of a batch file, each as the profile that it fills. */
import { inContext, TokensmithError } from '../../errors.js';
import { columnKey, readCsv } from '../../formats/csv.js';
import { nearest, quoted } from '../../formats/text.js';
import { checkPinRule, PIN_NAMES, type PinKind, type PinRule } from '../../token/pin-policy.js';
import { readLayers } from '../layers.js';
import { fillProfile, type LoadProfileOptions, variableNames } from '../load.js';
import type { Profile } from '../model.js';

/** A secret of a token, under the name of its column: `pin`, `so-pin`, `pin-02`. */
export interface SecretColumn {
  name: string;
  kind: PinKind;
  authId?: string;
  rule: PinRule;
}

export interface Row {
  /** `file:line`. */
  place: string;
  label: string;
  profile: Profile;
  /** Those that the row gives, by column. */
  secrets: Map<string, string>;
}

export function secretColumns({ policy, morePins }: Profile): SecretColumn[] {
  return [
    { name: 'pin', kind: 'pin', rule: policy.pin },
    { name: 'puk', kind: 'puk', rule: policy.puk },
    ...(policy.hasSoPin ? [{ name: 'so-pin', kind: 'so-pin', rule: policy.soPin } as const] : []),
    ...morePins.flatMap(({ authId, rule }): SecretColumn[] => [
      { name: `pin-${authId}`, kind: 'pin', authId, rule },
      { name: `puk-${authId}`, kind: 'puk', authId, rule: policy.puk },
    ]),
  ];
}

/** Every row is checked before any token is touched. */
export function readRows(reference: string, path: string, { variables = {}, onWarning }: LoadProfileOptions): Row[] {
  const layers = readLayers(reference);
  for (const remark of layers.remarks) onWarning?.(remark);
  const names = variableNames(layers);
  const known = [...names, 'pin', 'puk', 'so-pin'];
  const { columns, rows } = readCsv(path, known);
  if (rows.length === 0) throw new TokensmithError('INVALID_INPUT', `${path} has no rows under its header`);
  const used = new Set(known.map(columnKey));
  const places = new Map<string, string>();
  const result = rows.map(({ line, cells }): Row => {
    const place = `${path}:${line}`;
    const filled = (wanted: readonly string[]): [string, string][] =>
      wanted.flatMap((name) => {
        const value = cells.get(columnKey(name));
        used.add(columnKey(name));
        return value ? [[name, value] as [string, string]] : [];
      });
    try {
      const profile = fillProfile(layers, { ...variables, ...Object.fromEntries(filled(names)) });
      const secrets = new Map(filled(secretColumns(profile).map(({ name }) => name)));
      for (const { name, kind, rule } of secretColumns(profile)) checkCell(secrets.get(name), kind, rule);
      return { place, profile, secrets, label: claimLabel(profile, place, places) };
    } catch (error) {
      throw inContext(place, error);
    }
  });
  for (const column of columns.filter((name) => !used.has(columnKey(name)))) {
    const match = nearest(column, known);
    onWarning?.(`${path}: the column ${quoted(column)} is not used.${match ? ` Did you mean ${quoted(match)}?` : ''}`);
  }
  return result;
}

function checkCell(secret: string | undefined, kind: PinKind, rule: PinRule): void {
  if (secret === undefined) return;
  if (/^\d(?:[.,]\d+)?E\+\d+$|^\d+[.,]0+$/.test(secret)) {
    throw new TokensmithError('INVALID_INPUT', `a spreadsheet has turned the ${PIN_NAMES[kind]} into a number`, {
      hint: 'Format the column as text, and type it in again.',
    });
  }
  checkPinRule(rule, PIN_NAMES[kind], secret);
}

function claimLabel({ label }: Profile, place: string, places: Map<string, string>): string {
  const rival = label === undefined ? undefined : places.get(label);
  if (label === undefined || rival !== undefined) {
    const problem =
      label === undefined
        ? 'the token gets no label'
        : `the token label ${quoted(label)} is also that of ${rival ?? ''}`;
    throw new TokensmithError('INVALID_INPUT', problem, {
      hint: 'Each row needs a token of its own: use a variable in the profile\'s "token: label:".',
    });
  }
  places.set(label, place);
  return label;
}
