import { TokensmithError } from '../errors.js';

/** Cardpeek's classes of node, and `note` for what could not be read. */
export const NODE_KINDS = ['card', 'atr', 'application', 'file', 'record', 'block', 'item', 'note'] as const;
export type NodeKind = (typeof NODE_KINDS)[number];

/** One thing found on a card. It is plain data, and is saved as JSON just as it is. */
export interface TreeNode {
  kind: NodeKind;
  label: string;
  /** What the card calls it: a tag, file ID, AID or record number. */
  id?: string | undefined;
  /** Its bytes, in upper-case hex. */
  raw?: string | undefined;
  /** What the bytes mean. */
  value?: string | undefined;
  children?: TreeNode[] | undefined;
}

/** Leaves room above the deepest TLV for the application, file and record that hold it. */
const MAX_TREE_DEPTH = 100;
/** A full card gives a few thousand. */
const MAX_TREE_NODES = 200_000;

/** Bytes, or a number such as a tag, as cards' specifications write them. */
export function hex(value: Uint8Array | number): string {
  const digits = typeof value === 'number' ? value.toString(16) : Buffer.from(value).toString('hex');
  return (digits.length % 2 ? `0${digits}` : digits).toUpperCase();
}

export function item(label: string, value: string | undefined, raw?: Uint8Array | number): TreeNode {
  return { kind: 'item', label, raw: raw === undefined ? undefined : hex(raw), value };
}

export function note(label: string, value: string): TreeNode {
  return { kind: 'note', label, value };
}

/** Every node, parents first. */
export function allNodes(nodes: readonly TreeNode[]): TreeNode[] {
  const found: TreeNode[] = [];
  const visit = (node: TreeNode): void => {
    found.push(node);
    node.children?.forEach(visit);
  };
  nodes.forEach(visit);
  return found;
}

/** Returns a function to call for each node of a tree that is being built. It throws past the limits. */
export function treeBudget(maxDepth = MAX_TREE_DEPTH): (depth: number) => void {
  let count = 0;
  return (depth) => {
    if (depth <= maxDepth && ++count <= MAX_TREE_NODES) return;
    const problem =
      depth > maxDepth ? `is nested more than ${maxDepth} levels deep` : `has more than ${MAX_TREE_NODES} elements`;
    throw new TokensmithError('LIMIT_EXCEEDED', `The data ${problem}`, {
      hint: 'No card holds such data. Check where it came from.',
    });
  };
}
