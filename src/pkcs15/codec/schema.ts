/** Declares an ASN.1 structure once, for both reading and writing. */
import { readBoolean, readNamedBits, readOid } from '../../formats/asn1-values.js';
import * as der from '../../formats/der.js';
import { malformed, Tag, type Tlv } from '../../formats/tlv.js';

export interface Codec<T> {
  accepts(tag: number): boolean;
  /** `what` names the element in errors. */
  read(element: Tlv, what: string): T;
  write(value: T): Buffer;
}

/** A property, its codec, and whether it is optional or has a default. Otherwise it is required. */
type Field<T> = {
  [Key in keyof T]-?: readonly [Key, Codec<NonNullable<T[Key]>>, ('optional' | { default: T[Key] })?];
}[keyof T];

/** A constructed element whose members belong to the object around it, which keeps the model flat. */
interface Group<T> {
  tag: number;
  members: Members<T>;
  /** Left out when it would be empty. */
  optional?: true;
}

export type Members<T> = readonly (Field<T> | Group<T>)[];

type AnyField = readonly [string, Codec<unknown>, ('optional' | { default: unknown })?];
type AnyMember = AnyField | { tag: number; members: readonly AnyMember[]; optional?: true };
type Properties = Record<string, unknown>;

function memberAccepts(member: AnyMember, tag: number): boolean {
  return 'tag' in member ? member.tag === tag : member[1].accepts(tag);
}

function readMembers(members: readonly AnyMember[], elements: readonly Tlv[], into: Properties, what: string): void {
  let next = 0;
  members.forEach((member, position) => {
    // Later editions and card makers add members of their own, which are passed over.
    const isKnown = ({ tag }: Tlv): boolean => members.slice(position).some((later) => memberAccepts(later, tag));
    let element = elements[next];
    while (element && !isKnown(element)) element = elements[++next];
    if (element && memberAccepts(member, element.tag)) next++;
    else element = undefined;

    if ('tag' in member) {
      if (element ?? !member.optional) readMembers(member.members, element?.children() ?? [], into, what);
      return;
    }
    const [key, codec, presence] = member;
    if (element) into[key] = codec.read(element, `"${key}" of ${what}`);
    else if (presence === undefined) throw malformed(`"${key}" of ${what} is missing`);
    else if (presence !== 'optional') into[key] = structuredClone(presence.default);
  });
}

function writeMembers(members: readonly AnyMember[], from: Properties): Buffer[] {
  return members.flatMap((member) => {
    if ('tag' in member) {
      const inner = writeMembers(member.members, from);
      return inner.length === 0 && member.optional ? [] : [der.tlvOf(member.tag, inner)];
    }
    const [key, codec, presence] = member;
    if (from[key] === undefined) return [];
    const bytes = codec.write(from[key]);
    // X.690 11.5: a default value is not written.
    return typeof presence === 'object' && bytes.equals(codec.write(presence.default)) ? [] : [bytes];
  });
}

export function tagged<T>(tag: number, read: Codec<T>['read'], write: Codec<T>['write']): Codec<T> {
  return { accepts: (found) => found === tag, read, write };
}

export function structure<T>(members: Members<T>, tag: number = Tag.sequence): Codec<T> {
  // `Members` has checked each property against its codec, so the walk can do without the types.
  const untyped = members as readonly unknown[] as readonly AnyMember[];
  return tagged(
    tag,
    (element, what) => {
      const value: Properties = {};
      readMembers(untyped, element.children(), value, what);
      return value as T;
    },
    (value) => der.tlvOf(tag, writeMembers(untyped, value as Properties)),
  );
}

/** A CHOICE whose alternative is named by the property `key`. `alternative` gets each name with its position. */
export function choice<Key extends string, Name extends string, T extends Record<Key, Name>>(
  key: Key,
  names: readonly Name[],
  alternative: (name: Name, position: number) => Codec<Omit<T, Key>>,
): Codec<T> {
  const alternatives = names.map((name, position) => ({ name, codec: alternative(name, position) }));
  return {
    accepts: (tag) => alternatives.some(({ codec }) => codec.accepts(tag)),
    read(element, what) {
      const found = alternatives.find(({ codec }) => codec.accepts(element.tag));
      if (!found) throw malformed(`${what} has the unknown tag ${element.tag.toString(16)}`);
      return { [key]: found.name, ...found.codec.read(element, what) } as unknown as T;
    },
    write(value) {
      const found = alternatives.find(({ name }) => name === value[key]);
      if (!found) throw malformed(`"${value[key]}" is not one of ${names.join(', ')}`);
      return found.codec.write(value);
    },
  };
}

export function listOf<T>(item: Codec<T>, tag: number = Tag.sequence): Codec<T[]> {
  return tagged(
    tag,
    (element, what) => element.children().flatMap((child) => (item.accepts(child.tag) ? [item.read(child, what)] : [])),
    (values) =>
      der.tlvOf(
        tag,
        values.map((value) => item.write(value)),
      ),
  );
}

/** The content bytes, as hex or as text. */
function content(tag: number, encoding: 'hex' | 'utf8'): Codec<string> {
  return tagged(
    tag,
    ({ value }) => value.toString(encoding),
    (value) => der.tlv(tag, Buffer.from(value, encoding)),
  );
}

export function octets(tag: number = Tag.octetString): Codec<string> {
  return content(tag, 'hex');
}

export function text(tag: number = Tag.utf8String): Codec<string> {
  return content(tag, 'utf8');
}

/** A whole element, kept as the hex of its DER. */
export function opaque(accepts: (tag: number) => boolean = () => true): Codec<string> {
  return { accepts, read: ({ bytes }) => bytes.toString('hex'), write: (value) => Buffer.from(value, 'hex') };
}

/** Read without a sign: many cards write the reference 0x81 as one byte, which DER would make negative. */
export function integer(tag: number = Tag.integer): Codec<number> {
  return tagged(
    tag,
    ({ value }, what) => {
      if (value.length === 0 || value.length > 6) throw malformed(`${what} is empty or too large`);
      return value.readUIntBE(0, value.length);
    },
    (value) => der.integer(value, tag),
  );
}

export function enumerated<Name>(names: readonly Name[]): Codec<Name> {
  const number = integer(Tag.enumerated);
  return tagged(
    Tag.enumerated,
    (element, what) => {
      const name = names[number.read(element, what)];
      if (name === undefined) throw malformed(`${what} has an unknown value`);
      return name;
    },
    (name) => number.write(names.indexOf(name)),
  );
}

export function flags<Name>(names: readonly Name[]): Codec<Name[]> {
  return tagged(
    Tag.bitString,
    (element, what) => readNamedBits(element, names, what),
    (set) => der.namedBits(names.flatMap((name, bit) => (set.includes(name) ? [bit] : []))),
  );
}

export const boolean: Codec<boolean> = tagged(Tag.boolean, readBoolean, der.boolean);
export const oid: Codec<string> = tagged(Tag.oid, readOid, der.oid);
