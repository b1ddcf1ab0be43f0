import { printable } from '../../formats/text.js';
import type { TreeNode } from '../tree.js';

const HEX_DIGITS_PER_LINE = 64;

export interface TextOptions {
  /** Show bytes also where their meaning is shown. */
  raw?: boolean | undefined;
}

/** The tree as lines that are safe for a terminal. */
export function treeLines(nodes: readonly TreeNode[], options: TextOptions = {}): string[] {
  const lines: string[] = [];
  const print = ({ id, label, raw, value, children = [] }: TreeNode, branch: string, trunk: string): void => {
    const title = [id, label].filter(Boolean).join(' ');
    const bytes = (options.raw ?? false) || (!value && children.length === 0) ? (raw ?? '') : '';
    const inline = bytes.length <= HEX_DIGITS_PER_LINE ? bytes : '';
    const shown = value && inline ? `${value} [${inline}]` : (value ?? '') || inline;
    lines.push(printable(`${branch}${title}${shown && ': '}${shown}`));
    for (let offset = inline.length; offset < bytes.length; offset += HEX_DIGITS_PER_LINE) {
      lines.push(`${trunk}${children.length > 0 ? '│' : ' '}  ${bytes.slice(offset, offset + HEX_DIGITS_PER_LINE)}`);
    }
    children.forEach((child, index) => {
      const isLast = index === children.length - 1;
      print(child, trunk + (isLast ? '└─ ' : '├─ '), trunk + (isLast ? '   ' : '│  '));
    });
  };
  for (const node of nodes) print(node, '', '');
  return lines;
}
