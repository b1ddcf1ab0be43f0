/** Several objects written as one: all that is new is made and tested first, and removed again if a step fails. */
import { inContext } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import { OBJECT_CLASSES, type ObjectClass } from '../objects.js';
import type { Attributes, Handle } from '../session.js';
import type { Token } from '../token.js';

export interface ObjectChange {
  /** `keep`: it is on the token already. */
  action: 'create' | 'keep' | 'replace' | 'delete' | 'relabel';
  class: ObjectClass;
  label: string;
  id: string;
}

export interface Write extends ObjectChange {
  /** Of the object to make, if there is one. */
  attributes?: Attributes | undefined;
  /** What goes once everything new is in place. */
  outdated?: readonly Handle[] | undefined;
}

export interface EditOptions {
  /** Do every check and change nothing. */
  dryRun?: boolean | undefined;
}

export function describeObject({ class: objectClass, label }: Pick<ObjectChange, 'class' | 'label'>): string {
  return `${objectClass.replace('-', ' ')} ${quoted(label)}`;
}

export function changeOf({ action, class: objectClass, label, id }: ObjectChange): ObjectChange {
  return { action, class: objectClass, label, id };
}

export async function carryOut(
  token: Token,
  writes: readonly Write[],
  { dryRun }: EditOptions,
  test?: () => Promise<void>,
): Promise<ObjectChange[]> {
  if (dryRun) return writes.map(changeOf);
  const made: Handle[] = [];
  await withRollback(token, made, async () => {
    for (const write of writes) if (write.attributes) made.push(create(token, write));
    await test?.();
  });
  for (const handle of writes.flatMap(({ outdated = [] }) => outdated)) token.session.destroy(handle);
  return writes.map(changeOf);
}

function create(token: Token, write: Write): Handle {
  try {
    return token.session.create({ CKA_CLASS: OBJECT_CLASSES[write.class].value, CKA_TOKEN: true, ...write.attributes });
  } catch (error) {
    throw inContext(`Storing ${describeObject(write)} failed`, error);
  }
}

/** Destroys the objects in `made`, which `work` may add to, if it fails. */
export async function withRollback<T>(token: Token, made: readonly Handle[], work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    try {
      for (const handle of made.toReversed()) token.session.destroy(handle);
    } catch {
      // The first error is the one that explains what happened.
    }
    throw error;
  }
}
