/** Several objects written as one: all that is new is made and tested first, and removed again if a step fails. */
import { inContext, TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import { checkObjectsFit } from '../devices/limits.js';
import { OBJECT_CLASSES, type ObjectClass } from '../objects.js';
import { hasReturnCode } from '../return-codes.js';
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
  checkRoom(token, writes.filter(({ action }) => action === 'create').length);
  if (dryRun) return writes.map(changeOf);
  const driver = await token.device.driver?.();
  const isForDriver = (write: Write): boolean =>
    driver !== undefined && write.class === 'certificate' && write.attributes !== undefined;
  const plain = writes.filter((write) => !isForDriver(write));
  const made: Handle[] = [];
  await withRollback(token, made, async () => {
    for (const write of plain) if (write.attributes) made.push(createObject(token, write));
    await test?.();
  });
  for (const handle of plain.flatMap(({ outdated = [] }) => outdated)) token.session.destroy(handle);
  for (const write of writes.filter(isForDriver)) await driver?.storeCertificate(token, write);
  return writes.map(changeOf);
}

/** Refuses new objects that the module would take and then not show. */
export function checkRoom({ device, session }: Token, count: number): void {
  if (count > 0 && device.limits.objects) checkObjectsFit(device, session.find({ CKA_TOKEN: true }).length + count);
}

export function createObject(token: Token, write: Pick<Write, 'class' | 'label' | 'attributes'>): Handle {
  try {
    return token.session.create({ CKA_CLASS: OBJECT_CLASSES[write.class].value, CKA_TOKEN: true, ...write.attributes });
  } catch (error) {
    throw inContext(`Storing ${describeObject(write)} failed`, explainFullCard(token, error));
  }
}

/** OpenSC reports every failed write to a card's file as a general error. */
export function explainFullCard({ device }: Token, error: unknown): unknown {
  if (!device.joinsKeyObjects || !hasReturnCode(error, 'CKR_GENERAL_ERROR')) return error;
  return new TokensmithError('TOKEN_FULL', 'The card refused the write, as it does when it is full', {
    hint: 'Delete keys, certificates or data that you no longer need, or use another token.',
    cause: error,
  });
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
