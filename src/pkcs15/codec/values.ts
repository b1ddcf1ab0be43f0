/** How PKCS#15 says where something is. */
import { Tag } from '../../formats/tlv.js';
import type { FilePath, ObjectValue } from '../model.js';
import { type Codec, integer, type Members, octets, opaque, structure } from './schema.js';

const RANGE = [
  ['index', integer(), 'optional'],
  ['length', integer(0x80), 'optional'],
] as const;

/** The second form, with an AID, is that of ISO 7816-15. Keys without a file have an empty SEQUENCE. */
export function filePath(tag: number = Tag.sequence): Codec<FilePath> {
  const inApplication: Members<FilePath> = [
    ['aid', octets(0x4f)],
    ['path', octets()],
  ];
  const plain = structure<FilePath>([['path', octets()], ...RANGE], tag);
  const extended = structure<FilePath>([...RANGE, { tag: 0xa1, members: inApplication }], tag);
  const either = structure<FilePath>(
    [['path', octets(), { default: '' }], ...RANGE, { tag: 0xa1, members: inApplication, optional: true }],
    tag,
  );
  return { ...either, write: (value) => (value.aid === undefined ? plain : extended).write(value) };
}

const path = filePath();
const direct = octets(0xa0);
const other = opaque();

export const objectValue: Codec<ObjectValue> = {
  accepts: () => true,
  read(element, what) {
    if (path.accepts(element.tag)) return path.read(element, what);
    return direct.accepts(element.tag) ? { direct: direct.read(element, what) } : { other: other.read(element, what) };
  },
  write(value) {
    if ('path' in value) return path.write(value);
    return 'direct' in value ? direct.write(value.direct) : other.write(value.other);
  },
};

/** For a value that has no file by its type, so that a SEQUENCE is not a path. */
export const unparsedValue: Codec<ObjectValue> = {
  ...objectValue,
  read: (element, what) => ({ other: other.read(element, what) }),
};
