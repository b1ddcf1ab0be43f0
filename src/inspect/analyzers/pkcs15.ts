import { isTokensmithError } from '../../errors.js';
import { cardFileReader } from '../../pkcs15/card-reader.js';
import type { Pkcs15Objects, Pkcs15Structure } from '../../pkcs15/model.js';
import { formatPath } from '../../pkcs15/paths.js';
import { readPkcs15 } from '../../pkcs15/read.js';
import { hex, item, note, type TreeNode } from '../tree.js';
import type { Analyzer } from './analyzer.js';
import { certificateNode } from './certificate.js';

const FILE_OF: Record<keyof Pkcs15Objects, string> = {
  authObjects: 'AODF',
  privateKeys: 'PrKDF',
  publicKeys: 'PuKDF',
  secretKeys: 'SKDF',
  certificates: 'CDF',
  dataObjects: 'DODF',
};

/** The model is plain data, so each property becomes an item. */
export function fieldNodes(object: object): TreeNode[] {
  return Object.entries(object).flatMap(([name, value]: [string, unknown]): TreeNode[] => {
    const label = name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
    if (value === undefined || (Array.isArray(value) && value.length === 0)) return [];
    if (Array.isArray(value) && typeof value[0] !== 'object') return [item(label, value.join(', '))];
    if (typeof value !== 'object' || value === null)
      return [item(label, typeof value === 'string' ? value : JSON.stringify(value))];
    if ('path' in value && typeof value.path === 'string' && !('aid' in value))
      return [item(label, formatPath({ ...value, path: value.path }))];
    return [{ kind: 'block', label, children: fieldNodes(value) }];
  });
}

export const pkcs15: Analyzer = {
  name: 'pkcs15',
  async analyze(card) {
    const [read, files] = [cardFileReader(card), [] as TreeNode[]];
    let structure: Pkcs15Structure;
    try {
      structure = await readPkcs15(read, {
        onFile: (label, file, bytes) => files.push({ kind: 'file', label, id: formatPath(file), raw: hex(bytes) }),
        onWarning: (message) => files.push(note('Left out', message)),
      });
    } catch (error) {
      if (isTokensmithError(error, 'OBJECT_NOT_FOUND')) return [];
      if (isTokensmithError(error, 'CARD_ERROR') && error.details?.['damaged']) return [note('PKCS#15', error.message)];
      throw error;
    }
    const fill = (name: string, children: TreeNode[]): void => {
      const file = files.find(({ label }) => label === name);
      if (file) file.children = children;
    };
    fill('TokenInfo', fieldNodes(structure.tokenInfo));
    fill('ODF', fieldNodes(Object.fromEntries(structure.directories.map(({ kind, value }) => [kind, value]))));
    for (const [part, name] of Object.entries(FILE_OF) as [keyof Pkcs15Objects, string][]) {
      fill(
        name,
        structure[part].map(({ label = '', ...fields }) => ({ kind: 'record', label, children: fieldNodes(fields) })),
      );
    }
    for (const { label = '', value } of structure.certificates) {
      const bytes =
        'path' in value ? await read(value) : 'direct' in value ? Buffer.from(value.direct, 'hex') : undefined;
      const node = bytes && certificateNode(`Certificate ${label}`, bytes);
      if (node) files.push(node);
    }
    return [
      {
        kind: 'application',
        label: 'PKCS#15',
        value: structure.tokenInfo.label,
        children: files.filter(({ label }) => label !== 'EF.DIR'),
      },
    ];
  },
};
