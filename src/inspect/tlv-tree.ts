import { MAX_TLV_DEPTH, readTlv, unlessMalformed } from '../formats/tlv.js';
import { EMV_TAGS } from './tags/emv.js';
import type { TagTable } from './tags/table.js';
import { hex, treeBudget, type TreeNode } from './tree.js';
import { textIfPlain } from './values.js';

/**
 * BER-TLV as a tree, with names for the tags: by default those of ASN.1, ISO 7816 and EMV.
 * Throws if the data is truncated or nested too deep. Nothing is masked.
 */
export function tlvTree(bytes: Buffer, tags: TagTable = EMV_TAGS): TreeNode[] {
  const spend = treeBudget(MAX_TLV_DEPTH);
  // `input` always starts where `bytes` does, so that errors count bytes from there.
  const readLevel = (input: Buffer, start: number, table: TagTable, depth: number): TreeNode[] => {
    const nodes: TreeNode[] = [];
    for (let offset = skipPadding(input, start); offset < input.length;) {
      spend(depth);
      const { tag, constructed, value, end } = readTlv(input, offset);
      const { read, members } = table[tag] ?? {};
      if (members ?? (constructed && !read)) {
        const valueStart = value.byteOffset - input.byteOffset;
        const children = readLevel(
          input.subarray(0, valueStart + value.length),
          valueStart,
          members ?? table,
          depth + 1,
        );
        nodes.push({ kind: 'block', label: nameOf(tag, table), id: hex(tag), children });
      } else nodes.push(valueNode(tag, value, table));
      offset = skipPadding(input, end);
    }
    return nodes;
  };
  return readLevel(bytes, 0, tags, 1);
}

/** One value whose tag is known from elsewhere, as after GET DATA. */
export function valueNode(tag: number, value: Buffer, tags: TagTable): TreeNode {
  const read = tags[tag]?.read ?? textIfPlain;
  return { kind: 'item', label: nameOf(tag, tags), id: hex(tag), raw: hex(value), value: read(value) };
}

/** The fields of a node for bytes that may or may not be TLV. */
export function contentOf(bytes: Buffer, tags?: TagTable): Pick<TreeNode, 'raw' | 'value' | 'children'> {
  const children = unlessMalformed(() => tlvTree(bytes, tags));
  return children ? { raw: hex(bytes), children } : { raw: hex(bytes), value: textIfPlain(bytes) };
}

/** ISO 7816-4 lets 00 and FF stand before, between and after elements. */
function skipPadding(input: Buffer, start: number): number {
  let offset = start;
  while (input[offset] === 0x00 || input[offset] === 0xff) offset++;
  return offset;
}

/** An unknown tag is named in ASN.1's notation. */
function nameOf(tag: number, tags: TagTable): string {
  const [first = 0, ...more] = Buffer.from(hex(tag), 'hex');
  const number = more.length > 0 ? more.reduce((sum, byte) => sum * 128 + (byte & 0x7f), 0) : first & 0x1f;
  return tags[tag]?.name ?? `[${['UNIVERSAL ', 'APPLICATION ', '', 'PRIVATE '][first >> 6] ?? ''}${number}]`;
}
