/** A tree as a JSON file, and the way in for saved trees of either format. */
import { inContext, TokensmithError } from '../../errors.js';
import { type InputSource, readInput } from '../../formats/files.js';
import { decodeText } from '../../formats/text.js';
import { NODE_KINDS, treeBudget, type TreeNode } from '../tree.js';
import { parseCardpeekXml } from './cardpeek.js';

const VERSION = 1;
const FORMAT = 'tokensmith-card';

export function savedTree(nodes: readonly TreeNode[]): { format: string; version: number; nodes: readonly TreeNode[] } {
  return { format: FORMAT, version: VERSION, nodes };
}

/** Nodes from a file or from somebody's analyzer, with nothing in them but what a node may have. */
export function checkedNodes(given: unknown): TreeNode[] {
  const spend = treeBudget();
  const text = (value: unknown): string | undefined =>
    typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  const check = (list: unknown, depth: number): TreeNode[] => {
    if (!Array.isArray(list)) throw new TokensmithError('INVALID_INPUT', 'a list of nodes is missing');
    return list.map((node: Partial<Record<keyof TreeNode, unknown>> | null): TreeNode => {
      spend(depth);
      const { kind, label, id, raw, value, children } = node ?? {};
      return {
        kind: NODE_KINDS.find((known) => known === kind) ?? 'item',
        label: text(label) ?? '',
        id: text(id),
        raw: text(raw),
        value: text(value),
        children: children === undefined ? undefined : check(children, depth + 1),
      };
    });
  };
  return check(given, 1);
}

function parseJson(text: string): TreeNode[] {
  let saved: Partial<ReturnType<typeof savedTree>> | null = null;
  try {
    saved = JSON.parse(text) as typeof saved;
  } catch {
    // It is named for what it is not, below.
  }
  const { format, version = VERSION, nodes } = { ...(saved as Partial<ReturnType<typeof savedTree>> | null) };
  if (format !== FORMAT)
    throw new TokensmithError('WRONG_FILE_KIND', "this is neither whole JSON from `card analyze` nor Cardpeek's XML");
  if (version > VERSION)
    throw new TokensmithError('FORMAT_TOO_NEW', 'a newer release wrote this', { hint: 'Upgrade tokensmith.' });
  return checkedNodes(nodes);
}

export function readSavedTree(source: InputSource): TreeNode[] {
  const input = readInput(source);
  const text = decodeText(input.bytes, input.source).trimStart();
  try {
    return text.startsWith('<') ? parseCardpeekXml(text) : parseJson(text);
  } catch (error) {
    throw inContext(input.source, error);
  }
}
