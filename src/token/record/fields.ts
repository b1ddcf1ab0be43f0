/** Declares a DER structure once, for writing and for reading. Every field is tagged with its position. */
import { readBoolean, readSmallInteger, readTime } from '../../formats/asn1-values.js';
import * as der from '../../formats/der.js';
import { expectTag, malformed, Tag, type Tlv } from '../../formats/tlv.js';

export interface Field<T> {
  write(value: T): Buffer;
  read(element: Tlv | undefined, what: string): T;
}

export const integer: Field<number> = { write: (value) => der.integer(value), read: readSmallInteger };
export const flag: Field<boolean> = { write: der.boolean, read: readBoolean };
export const time: Field<Date> = { write: der.generalizedTime, read: readTime };
export const bytes: Field<Buffer> = {
  write: der.octetString,
  read: (element, what) => expectTag(element, Tag.octetString, what).value,
};
export const text: Field<string> = {
  write: (value) => der.text(value),
  read: (element, what) => expectTag(element, Tag.utf8String, what).value.toString(),
};

export function oneOf<Word extends string>(words: readonly Word[]): Field<Word> {
  return {
    write: (value) => text.write(value),
    read(element, what) {
      const value = text.read(element, what);
      const word = words.find((known) => known === value);
      if (word === undefined) throw malformed(`${what} has an unknown value`);
      return word;
    },
  };
}

export function optional<T>(field: Field<T>): Field<T | undefined> {
  return {
    write: (value) => (value === undefined ? Buffer.alloc(0) : field.write(value)),
    read: (element, what) => element && field.read(element, what),
  };
}

export function listOf<T>(field: Field<T>): Field<T[]> {
  return {
    write: (values) => der.sequenceOf(values.map((value) => field.write(value))),
    read: (element, what) =>
      expectTag(element, Tag.sequence, what)
        .children()
        .map((member) => field.read(member, what)),
  };
}

/** A SEQUENCE whose fields are `[0]`, `[1]`, … in the order given. So a new field goes last, and is optional. */
export function structure<T extends object>(fields: { [Name in keyof Required<T>]: Field<T[Name]> }): Field<T> {
  const entries = Object.entries(fields) as [keyof T & string, Field<unknown>][];
  return {
    write: (value) =>
      der.sequenceOf(
        entries.map(([name, field], position) => {
          const member = field.write(value[name]);
          return member.length > 0 ? der.explicit(position, member) : undefined;
        }),
      ),
    read(element, what) {
      const members = expectTag(element, Tag.sequence, what).children();
      const values = entries.map(([name, field], position) => {
        const member = members.find(({ tag }) => tag === (0xa0 | position));
        return [name, field.read(member?.children()[0], name)];
      });
      return Object.fromEntries(values.filter(([, value]) => value !== undefined)) as T;
    },
  };
}
