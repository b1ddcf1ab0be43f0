import type { Handle } from './session.js';

/**
 * What a session has learnt about keys and certificates, for a short run that looks at them all again and again.
 * Each search of SoftHSM2 opens every file of the token. Another program's changes are not noticed.
 */
export class ObjectIndex {
  private readonly byClass = new Map<number, Handle[]>();
  private readonly facts = new WeakMap<Handle, Map<string, unknown>>();

  handlesOf(objectClass: number, search: () => Handle[]): Handle[] {
    const handles = this.byClass.get(objectClass) ?? search();
    this.byClass.set(objectClass, handles);
    return handles;
  }

  /** `undefined` is not kept, because another object may yet supply the answer. */
  fact<T>(handle: Handle, name: string, learn: () => T): T {
    const known = this.facts.get(handle) ?? new Map<string, unknown>();
    if (known.has(name)) return known.get(name) as T;
    const value = learn();
    if (value !== undefined) this.facts.set(handle, known.set(name, value));
    return value;
  }

  add(objectClass: unknown, handle: Handle): void {
    if (typeof objectClass === 'number') this.byClass.get(objectClass)?.push(handle);
  }

  forget(handle: Handle, { isGone }: { isGone: boolean }): void {
    this.facts.delete(handle);
    for (const [objectClass, handles] of this.byClass) {
      for (const other of handles) if (other.equals(handle)) this.facts.delete(other);
      if (isGone)
        this.byClass.set(
          objectClass,
          handles.filter((other) => !other.equals(handle)),
        );
    }
  }
}
