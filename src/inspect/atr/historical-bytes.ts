/** ISO 7816-4, "Historical bytes". */
import { applicationName } from '../tags/applications.js';
import { lifeCycle } from '../tags/iso7816.js';
import type { TagTable } from '../tags/table.js';
import { valueNode } from '../tlv-tree.js';
import { hex, item, type TreeNode } from '../tree.js';
import { digits, flags, textIfPlain, type ValueReader } from '../values.js';
import { describeStorageCard } from './storage-cards.js';

const serviceData = flags([
  'selection by full DF name',
  'selection by partial DF name',
  'EF.DIR',
  'EF.ATR',
  '',
  '',
  '',
  'no MF',
]);
const capabilities = flags([
  ...['selection by full DF name', 'by partial DF name', 'by path', 'by file ID', 'implicit selection'],
  ...['short file IDs', 'record numbers', 'record IDs', '', '', '', '', '', '', '', ''],
  ...['command chaining', 'extended length'],
]);

/** A life cycle byte, a status word, or both. */
const status: ValueReader = (bytes) =>
  [bytes.length % 2 && lifeCycle(bytes), bytes.length > 1 && `status word ${hex(bytes.subarray(-2))}`]
    .filter(Boolean)
    .join(', ') || undefined;

/** A compact tag N stands for tag 4N. */
const COMPACT_TAGS: TagTable = {
  0x41: { name: 'Country code', read: digits },
  0x42: { name: 'Issuer identification number', read: digits },
  0x43: { name: 'Card service data', read: serviceData },
  0x44: { name: 'Initial access data' },
  0x45: { name: "Card issuer's data" },
  0x46: { name: 'Pre-issuing data' },
  0x47: { name: 'Card capabilities', read: capabilities },
  0x48: { name: 'Status', read: status },
  0x4f: { name: 'Application identifier', read: applicationName },
};

function readCompactTlv(bytes: Buffer): TreeNode[] | undefined {
  const nodes: TreeNode[] = [];
  for (let offset = 0; offset < bytes.length;) {
    const header = bytes.readUInt8(offset++);
    const value = bytes.subarray(offset, (offset += header & 0x0f));
    if (offset > bytes.length) return undefined;
    nodes.push(valueNode(0x40 | (header >> 4), value, COMPACT_TAGS));
  }
  return nodes;
}

/** `undefined` for a proprietary layout, and for the many cards that claim a standard one and do not keep to it. */
function readStandardLayout(bytes: Buffer): TreeNode[] | undefined {
  const endsInStatus = bytes[0] === 0x00 && bytes.length >= 4;
  if (!endsInStatus && bytes[0] !== 0x80) return undefined;
  const objects = readCompactTlv(bytes.subarray(1, endsInStatus ? -3 : undefined));
  const last = endsInStatus ? [valueNode(0x48, bytes.subarray(-3), COMPACT_TAGS)] : [];
  return objects && [item('Category', 'compact TLV', bytes[0]), ...objects, ...last];
}

export function describeHistoricalBytes(bytes: Buffer): TreeNode {
  const children = describeStorageCard(bytes) ?? readStandardLayout(bytes);
  return { kind: 'block', label: 'Historical bytes', raw: hex(bytes), value: textIfPlain(bytes), children };
}
