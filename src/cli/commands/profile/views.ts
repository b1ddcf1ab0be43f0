import { counted, quoted } from '../../../formats/text.js';
import type { BatchRow } from '../../../profile/batch/batch.js';
import type { Change } from '../../../profile/plan/step.js';

const MARKS: Record<Change['action'], string> = {
  erase: '-',
  create: '+',
  finish: '+',
  update: '~',
  replace: '~',
  conflict: '!',
};

export function changeLines({ action, summary, hint }: Change): string[] {
  return [`  ${MARKS[action]} ${summary}`, ...(hint ? [`    ${hint}`] : [])];
}

export function planLines(label: string, changes: readonly Change[]): string[] {
  const name = `Token ${quoted(label)}`;
  if (changes.length === 0) return [`${name} matches the profile.`];
  const conflicts = changes.filter(({ action }) => action === 'conflict').length;
  const verdict =
    conflicts > 0
      ? `has ${counted(conflicts, 'conflict')} with the profile`
      : `needs ${counted(changes.length, 'change')}`;
  return [`${name} ${verdict}:`, ...changes.flatMap(changeLines)];
}

/** The changes of all rows in one list, each with its token, so that it is empty when every token matches. */
export function batchJson(rows: readonly BatchRow[]): {
  changes: (Change & { token: string })[];
  rows: readonly BatchRow[];
} {
  return {
    changes: rows.flatMap(({ label, changes }) => changes.map((change) => ({ ...change, token: label }))),
    rows,
  };
}
