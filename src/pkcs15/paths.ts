import { CARD_FILES, type CardFile, type CardLayout } from '../token/record/model.js';
import type { FilePath } from './model.js';

export const MASTER_FILE = '3f00';
export const EF_DIR = '3f002f00';
export const PKCS15_AID = 'a000000063504b43532d3135';

/** The file IDs that PKCS#15 fixes, unless EF.DIR gives others. */
export const STANDARD_IDS = { directory: '5015', odf: '5031', tokenInfo: '5032', unusedSpace: '5033' } as const;

const CURRENT_DF = '3fff';

/** A path that does not start at the master file starts in the application's directory. */
export function absolutePath(file: FilePath, directory: FilePath): FilePath {
  if (file.path === '' || file.aid !== undefined || file.path.startsWith(MASTER_FILE)) return file;
  const path = file.path.startsWith(CURRENT_DF) ? file.path.slice(CURRENT_DF.length) : file.path;
  return { ...file, ...directory, path: directory.path + path };
}

/** `3F00`, `5015`, `4401`. */
export function fileIds(path: string): string[] {
  return path.toUpperCase().match(/.{1,4}/g) ?? [];
}

/** `3F00/5015/4401`, with the application in front and the range behind where it has them. */
export function formatPath({ aid, path, index, length }: FilePath): string {
  const range = length === undefined ? '' : ` (${length} bytes from ${index ?? 0})`;
  return [...(aid === undefined ? [] : [aid.toUpperCase()]), ...fileIds(path)].join('/') + range;
}

/** Those of the other directories are the ones that OpenSC gives them. */
const USUAL_IDS = {
  ...STANDARD_IDS,
  aodf: '4401',
  prkdf: '4402',
  pukdf: '4403',
  cdf: '4404',
  dodf: '4405',
  skdf: '4406',
};

export function fileIdsOf({
  directory = USUAL_IDS.directory,
  files = {},
}: CardLayout): Record<CardFile | 'directory', string> {
  const chosen = CARD_FILES.map((file) => [file, files[file] ?? USUAL_IDS[file]]);
  return { ...(Object.fromEntries(chosen) as Record<CardFile, string>), directory };
}
