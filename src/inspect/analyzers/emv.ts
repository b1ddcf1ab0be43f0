/** Payment cards. It never starts a transaction, which would count on the card, and so finds records by trying each file. */
import type { CardChannel } from '../../card/channel.js';
import { findFile, getData, readRecords } from '../../card/files.js';
import { statusOf } from '../../card/status.js';
import { EMV_TAGS } from '../tags/emv.js';
import { applicationName } from '../tags/applications.js';
import { contentOf } from '../tlv-tree.js';
import { allNodes, hex, type TreeNode } from '../tree.js';
import type { Analyzer } from './analyzer.js';

const DIRECTORIES = ['1PAY.SYS.DDF01', '2PAY.SYS.DDF01'];
/** For a card without a directory. */
const USUAL_AIDS = [
  'A0000000031010',
  'A0000000032010',
  'A0000000041010',
  'A0000000043060',
  'A00000002501',
  'A0000001523010',
  'A0000000651010',
  'A000000333010101',
];
const COUNTERS = [0x9f36, 0x9f13, 0x9f17];
const MAX_APPLICATIONS = 32;
const LAST_FILE = 30;
/** The number and the tracks, and the key certificate from which the number can be recovered. */
const REVEALING = new Set(['5A', '56', '57', '9F6B', '9F1F', '9F20', '9F46', '9F2D']);

async function unlessRefused<T>(read: Promise<T>): Promise<T | undefined> {
  try {
    return await read;
  } catch (error) {
    if (statusOf(error) === undefined) throw error;
    return undefined;
  }
}

async function filesOf(card: CardChannel, last: number): Promise<TreeNode[]> {
  const files: TreeNode[] = [];
  for (let shortId = 1; shortId <= last; shortId++) {
    const records = (await unlessRefused(readRecords(card, shortId))) ?? [];
    const children = records.map((bytes, index): TreeNode => ({
      kind: 'record',
      label: 'Record',
      id: String(index + 1),
      ...contentOf(bytes, EMV_TAGS),
    }));
    if (children.length > 0) files.push({ kind: 'file', label: 'File', id: String(shortId), children });
  }
  return files;
}

async function application(card: CardChannel, name: Buffer, label: string, isDirectory: boolean): Promise<TreeNode[]> {
  const info = await findFile(card, { name });
  if (!info) return [];
  const children: TreeNode[] = [
    { kind: 'block', label: 'Answer to SELECT', ...contentOf(info.raw, EMV_TAGS) },
    ...(await filesOf(card, isDirectory ? 10 : LAST_FILE)),
  ];
  for (const tag of isDirectory ? [] : COUNTERS) {
    const bytes = await unlessRefused(getData(card, tag));
    children.push(...((bytes && contentOf(bytes, EMV_TAGS).children) ?? []));
  }
  return [{ kind: 'application', label, id: hex(name), children }];
}

/** Bytes go wherever a number could be inside them: in what holds a masked node, and in a record that did not parse. */
function masked(node: TreeNode): TreeNode {
  const { kind, id = '', value, children } = node;
  if (kind === 'item' && REVEALING.has(id)) {
    const digits = id === '5A' ? value : undefined;
    return {
      ...node,
      raw: undefined,
      value: digits && digits.length > 8 ? digits.replace(/.(?=.{4})/g, '*') : 'masked',
    };
  }
  if (!children) return kind === 'record' ? { ...node, raw: undefined, value: 'masked: it is not TLV' } : node;
  const holdsNumber = allNodes(children).some((each) => REVEALING.has(each.id ?? ''));
  return { ...node, raw: holdsNumber ? undefined : node.raw, children: children.map(masked) };
}

export const emv: Analyzer = {
  name: 'emv',
  async analyze(card, { showCardNumbers }) {
    const nodes: TreeNode[] = [];
    for (const name of DIRECTORIES)
      nodes.push(...(await application(card, Buffer.from(name), `Payment directory ${name}`, true)));
    const listed = allNodes(nodes).flatMap(({ id, raw = '' }) =>
      id === '4F' && raw.length >= 10 && raw.length <= 32 ? raw : [],
    );
    for (const aid of [...new Set(listed.length > 0 ? listed : USUAL_AIDS)].slice(0, MAX_APPLICATIONS)) {
      const name = Buffer.from(aid, 'hex');
      nodes.push(...(await application(card, name, applicationName(name) ?? 'Payment application', false)));
    }
    return showCardNumbers ? nodes : nodes.map(masked);
  },
};
