import type { ValueReader } from '../values.js';

export interface TagInfo {
  name: string;
  /** Says what the value means. The element is then a leaf, whatever its tag claims. */
  read?: ValueReader;
  /** The tags inside. The element is then a template, whatever its tag claims. */
  members?: TagTable;
}

/** Keyed by the tag's bytes as one number: 0x5f20. */
export type TagTable = Readonly<Record<number, TagInfo>>;
