/** What the record says about single objects. */
import type { TokenObject } from '../objects.js';
import { authIdOf } from '../pins/members.js';
import type { Token } from '../token.js';
import type { NoteRecord, ObjectNote } from './model.js';
import { readRecord, updateRecord } from './store.js';

type NotedObject = Pick<TokenObject, 'class' | 'id' | 'label'>;
type NoteKey = Omit<NoteRecord, 'note'>;

function keyOf(token: Token, object: NotedObject): NoteKey {
  return { authId: authIdOf(token), class: object.class, name: object.id || object.label };
}

function sameKey(a: NoteKey, b: NoteKey): boolean {
  return a.authId === b.authId && a.class === b.class && a.name === b.name;
}

export function readNote(token: Token, object: NotedObject): ObjectNote {
  const { notes } = readRecord(token);
  if (notes.length === 0) return {};
  const key = keyOf(token, object);
  return notes.find((entry) => sameKey(entry, key))?.note ?? {};
}

/** Replaces an object's note. An empty one removes it, as deleting the object should. */
export async function writeNote(token: Token, object: NotedObject, note: ObjectNote = {}): Promise<void> {
  const isEmpty = (fields: ObjectNote): boolean => Object.values(fields).every((value) => value === undefined);
  if (isEmpty(note) && isEmpty(readNote(token, object))) return;
  const key = keyOf(token, object);
  await updateRecord(token, (record) => ({
    ...record,
    notes: [...record.notes.filter((entry) => !sameKey(entry, key)), ...(isEmpty(note) ? [] : [{ ...key, note }])],
  }));
}
