import { describeObject, type ObjectChange } from '../token/edit/writes.js';
import type { Outcome } from './command.js';

const VERBS: Record<ObjectChange['action'], [done: string, wouldDo: string]> = {
  create: ['Stored', 'Would store'],
  keep: ['Already there:', 'Already there:'],
  replace: ['Replaced', 'Would replace'],
  delete: ['Deleted', 'Would delete'],
  relabel: ['Relabelled as', 'Would relabel as'],
};

export function changeLines(changes: readonly ObjectChange[], dryRun: boolean): string[] {
  return changes.map(
    (change) =>
      `${VERBS[change.action][dryRun ? 1 : 0]} ${describeObject(change)}${change.id ? `, ID ${change.id}` : ''}`,
  );
}

/** What a command that edits objects prints. */
export function changesOutcome(changes: readonly ObjectChange[], dryRun: boolean): Outcome {
  return { json: { changes, dryRun }, text: changeLines(changes, dryRun) };
}
