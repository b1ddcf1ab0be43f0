/** NIST SP 800-73-4. */
import { gunzipSync } from 'node:zlib';
import { SHORT_LE } from '../../card/apdu.js';
import type { CardChannel } from '../../card/channel.js';
import { findFile, MAX_FILE_BYTES } from '../../card/files.js';
import { Status, statusError, triesLeft } from '../../card/status.js';
import { tlv } from '../../formats/der.js';
import { malformed, readTlv, readTlvs } from '../../formats/tlv.js';
import type { TagTable } from '../tags/table.js';
import { contentOf } from '../tlv-tree.js';
import { hex, item, type TreeNode } from '../tree.js';
import { date, opaque } from '../values.js';
import { type Analyzer, orNote } from './analyzer.js';
import { certificateNode } from './certificate.js';

const AID = Buffer.from('a00000030800001000', 'hex');
const OBJECTS = {
  '5FC102': 'Cardholder unique identifier',
  '5FC107': 'Capability container',
  '5FC105': 'Authentication certificate (9A)',
  '5FC10A': 'Signature certificate (9C)',
  '5FC10B': 'Key management certificate (9D)',
  '5FC101': 'Card authentication certificate (9E)',
  '5FC10C': 'Key history',
};

/** Inside an object, tags are plain numbers whose bits say nothing about nesting. */
const FIELDS: TagTable = {
  ...Object.fromEntries(Array.from({ length: 0xff }, (_, tag) => [tag, { name: 'Field', read: opaque }])),
  0x30: { name: 'FASC-N', read: opaque },
  0x34: {
    name: 'Card UUID',
    read: (bytes) =>
      bytes.length === 16 ? hex(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : undefined,
  },
  0x35: { name: 'Expiry', read: date },
  0x3e: { name: "Issuer's signature", read: opaque },
  0xf0: { name: 'Card identifier', read: opaque },
  0xfe: { name: 'Error detection code', read: opaque },
};

function certificateIn(value: Buffer): Buffer | undefined {
  const field = (tag: number): Buffer | undefined => readTlvs(value).find((each) => each.tag === tag)?.value;
  const certificate = field(0x70);
  if (!certificate || !((field(0x71)?.[0] ?? 0) & 1)) return certificate;
  try {
    return gunzipSync(certificate, { maxOutputLength: MAX_FILE_BYTES });
  } catch {
    throw malformed('the compressed certificate does not unpack');
  }
}

async function readObject(card: CardChannel, id: string, label: string): Promise<TreeNode[]> {
  const { data, status } = await card.send({
    cla: 0,
    ins: 0xcb,
    p1: 0x3f,
    p2: 0xff,
    data: tlv(0x5c, Buffer.from(id, 'hex')),
    le: SHORT_LE,
  });
  if (status === Status.fileNotFound) return [];
  if (status !== Status.ok) throw statusError(status, 'read it');
  const { value } = readTlv(data);
  const certificate = certificateIn(value);
  return [
    { ...((certificate && certificateNode(label, certificate)) ?? contentOf(value, FIELDS)), kind: 'file', label, id },
  ];
}

export const piv: Analyzer = {
  name: 'piv',
  async analyze(card) {
    if (!(await findFile(card, { name: AID }))) return [];
    const { status } = await card.send({ cla: 0, ins: 0x20, p1: 0, p2: 0x80 });
    const children = [item('PIN tries left', triesLeft(status)?.toString() ?? 'not told')];
    for (const [id, label] of Object.entries(OBJECTS))
      children.push(...(await orNote(label, () => readObject(card, id, label))));
    return [{ kind: 'application', label: 'PIV', id: hex(AID), children }];
  },
};
