import {
  dkekStatus,
  HSM_AID,
  hsmTriesLeft,
  listHsmFiles,
  readHsmFile,
  readHsmSerial,
  selectHsm,
} from '../../card/smartcard-hsm.js';
import { PKCS15_FILES } from '../../pkcs15/codec/files.js';
import { contentOf } from '../tlv-tree.js';
import { hex, item, type TreeNode } from '../tree.js';
import { type Analyzer, orNote } from './analyzer.js';
import { certificateNode } from './certificate.js';
import { fieldNodes } from './pkcs15.js';

/** By the high byte of the ID. A key and private data cannot be read. */
const FILES: Record<number, [name: string, read?: 'privateKeys' | 'certificates' | 'dataObjects' | 'bytes']> = {
  0xcc: ['Key'],
  0xc4: ['Key description', 'privateKeys'],
  0xce: ["Key's certificate or request", 'bytes'],
  0xca: ['Certificate', 'bytes'],
  0xc8: ['Certificate description', 'certificates'],
  0xcf: ['Public data', 'bytes'],
  0xcd: ['Private data'],
  0xc9: ['Data description', 'dataObjects'],
  0x2f: ['Device file', 'bytes'],
};

export const smartCardHsm: Analyzer = {
  name: 'smartcard-hsm',
  async analyze(card) {
    const version = await selectHsm(card);
    if (version === undefined) return [];
    const tries = async (label: string, role: 'user' | 'so'): Promise<TreeNode[]> =>
      orNote(label, async () => [item(label, String(await hsmTriesLeft(card, role)).replace('-', ' '))]);
    const dkek = async (): Promise<TreeNode[]> => {
      const { shares, missing, checkValue } = await dkekStatus(card);
      return [
        item('DKEK', shares === 0 ? 'none, so keys cannot be backed up' : `${shares - missing} of ${shares} shares`),
        item('DKEK check value', checkValue),
      ];
    };
    const children = [
      item('Version', version),
      ...(await orNote('Serial number', async () => [item('Serial number', await readHsmSerial(card))])),
      ...(await tries('PIN tries left', 'user')),
      ...(await tries('SO PIN tries left', 'so')),
      ...(await orNote('DKEK', dkek)),
    ];
    for (const id of await listHsmFiles(card)) {
      const [label, read] = FILES[id >> 8] ?? ['File'];
      const describe = async (): Promise<TreeNode[]> => {
        const bytes = read && (await readHsmFile(card, id));
        const file: TreeNode = { kind: 'file', label, id: hex(id) };
        if (!bytes) return [file];
        if (read === 'bytes') return [{ ...(certificateNode(label, bytes) ?? contentOf(bytes)), ...file }];
        return [{ ...file, raw: hex(bytes), children: PKCS15_FILES[read].decode(bytes).flatMap(fieldNodes) }];
      };
      children.push(...(await orNote(`${label} ${hex(id)}`, describe)));
    }
    return [{ kind: 'application', label: 'SmartCard-HSM', id: hex(HSM_AID), children }];
  },
};
