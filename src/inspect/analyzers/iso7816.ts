import { cardFileReader } from '../../pkcs15/card-reader.js';
import { findFile } from '../../card/files.js';
import { ISO7816_TAGS } from '../tags/iso7816.js';
import { contentOf } from '../tlv-tree.js';
import type { TreeNode } from '../tree.js';
import { type Analyzer, orNote } from './analyzer.js';

const FILES = { '2F00': 'EF.DIR', '2F01': 'EF.ATR' };

export const iso7816: Analyzer = {
  name: 'iso7816',
  async analyze(card) {
    const master = await findFile(card, { id: 0x3f00 });
    const children: TreeNode[] = master?.raw.length
      ? [{ kind: 'block', label: 'Answer to SELECT', ...contentOf(master.raw, ISO7816_TAGS) }]
      : [];
    for (const [id, label] of Object.entries(FILES)) {
      const read = async (): Promise<TreeNode[]> => {
        const bytes = await cardFileReader(card)({ path: `3f00${id}` });
        return bytes ? [{ kind: 'file', id, label, ...contentOf(bytes, ISO7816_TAGS) }] : [];
      };
      children.push(...(await orNote(label, read)));
    }
    return master || children.length > 0 ? [{ kind: 'file', id: '3F00', label: 'Master file', children }] : [];
  },
};
