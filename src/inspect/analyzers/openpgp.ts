/** The OpenPGP card, version 2 and 3. */
import { findFile, getData } from '../../card/files.js';
import { ISO7816_TAGS } from '../tags/iso7816.js';
import type { TagTable } from '../tags/table.js';
import { tlvTree, valueNode } from '../tlv-tree.js';
import { hex, type TreeNode } from '../tree.js';
import { number, text, type ValueReader } from '../values.js';
import { type Analyzer, orNote } from './analyzer.js';

const AID = Buffer.from('d27600012401', 'hex');
const KEYS = ['signature', 'decryption', 'authentication'];

const identity: ValueReader = (aid) =>
  aid.length === 16
    ? `version ${aid[6] ?? 0}.${aid[7] ?? 0}, maker ${hex(aid.subarray(8, 10))}, serial ${hex(aid.subarray(10, 14))}`
    : undefined;

const algorithm: ValueReader = (bytes) => {
  if (bytes[0] === 1 && bytes.length >= 3) return `RSA ${bytes.readUInt16BE(1)}`;
  const name = { 0x12: 'ECDH', 0x13: 'ECDSA', 0x16: 'EdDSA' }[bytes[0] ?? 0];
  return name && `${name}, curve ${hex(bytes.subarray(1))}`;
};

function eachKey(size: number, show: (bytes: Buffer) => string): ValueReader {
  return (bytes) => {
    const part = (index: number): Buffer => bytes.subarray(index * size, (index + 1) * size);
    const shown = (name: string, index: number): string =>
      `${name} ${part(index).some(Boolean) ? show(part(index)) : 'none'}`;
    return bytes.length >= KEYS.length * size ? KEYS.map(shown).join('; ') : undefined;
  };
}

const TAGS: TagTable = {
  ...ISO7816_TAGS,
  0x4f: { name: 'Application identifier', read: identity },
  0x5b: { name: 'Name', read: (bytes) => text(bytes)?.replace('<<', ', ').replaceAll('<', ' ') },
  0x5e: { name: 'Login data', read: text },
  0x93: { name: 'Signatures made', read: number },
  0xc0: { name: 'Extended capabilities' },
  0xc1: { name: 'Signature key', read: algorithm },
  0xc2: { name: 'Decryption key', read: algorithm },
  0xc3: { name: 'Authentication key', read: algorithm },
  0xc4: {
    name: 'PIN state',
    read: ([, , , , pin, code, admin]) =>
      admin === undefined ? undefined : `tries left: PIN ${pin ?? 0}, resetting code ${code ?? 0}, admin PIN ${admin}`,
  },
  0xc5: { name: 'Fingerprints', read: eachKey(20, hex) },
  0xc6: { name: 'CA fingerprints', read: eachKey(20, hex) },
  0xcd: { name: 'Keys made', read: eachKey(4, (time) => new Date(time.readUInt32BE() * 1000).toISOString()) },
  0x5f50: { name: 'Public key URL', read: text },
};
const TEMPLATES = { 0x6e: 'Application data', 0x65: 'Cardholder', 0x7a: 'Security support' };

export const openPgp: Analyzer = {
  name: 'openpgp',
  async analyze(card) {
    if (!(await findFile(card, { name: AID }))) return [];
    const children: TreeNode[] = [];
    for (const [tag, label] of Object.entries(TEMPLATES)) {
      const read = async (): Promise<TreeNode[]> => {
        const nodes = tlvTree(await getData(card, Number(tag)), TAGS);
        // Cards differ in whether they send the template's own tag.
        return [
          {
            kind: 'block',
            label,
            id: hex(Number(tag)),
            children: nodes[0]?.id === hex(Number(tag)) ? nodes[0].children : nodes,
          },
        ];
      };
      children.push(...(await orNote(label, read)));
    }
    for (const tag of [0x5e, 0x5f50])
      children.push(...(await orNote(hex(tag), async () => [valueNode(tag, await getData(card, tag), TAGS)])));
    return [{ kind: 'application', label: 'OpenPGP', id: hex(AID), children }];
  },
};
