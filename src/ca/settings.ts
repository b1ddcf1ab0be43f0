/** ca.yaml: what an operator may edit. The store keeps the first values, from which the file can be written again. */
import { stringify } from 'yaml';
import * as z from 'zod';
import type { HashName } from '../formats/key-type.js';
import { RSA_PADDINGS, type RsaPadding, SIGNING_HASHES } from '../formats/signature.js';
import { YamlFile } from '../formats/yaml-file.js';
import { section, text, wholeNumber } from '../formats/yaml-schema.js';
import type { CaUrls } from './template/extension-values.js';
import { urlsSchema } from './template/schema.js';

const SETTINGS_VERSION = 1;

export interface CaSettings {
  /** The URI where the key was last seen. It is a hint: the key is recognised by its public key. */
  key?: string | undefined;
  module?: string | undefined;
  /** An encrypted PEM file, relative to the CA directory, in place of a token. */
  keyFile?: string | undefined;
  hash?: HashName | undefined;
  padding?: RsaPadding | undefined;
  /** Put into every certificate that the key signs, unless the template has its own. */
  urls?: CaUrls | undefined;
}

const settingsSchema = section({
  version: wholeNumber(1, SETTINGS_VERSION).optional(),
  generation: wholeNumber(1, 9999).optional(),
  key: text().optional(),
  module: text().optional(),
  keyFile: text().optional(),
  hash: z.enum(SIGNING_HASHES).optional(),
  padding: z.enum(RSA_PADDINGS).optional(),
  urls: urlsSchema.optional(),
});

/** `generation` says which of the CA's keys the file is about. */
export function readSettings(path: string): { generation: number; settings: CaSettings } {
  const file = new YamlFile(path, 'INVALID_INPUT');
  file.checkVersion(SETTINGS_VERSION);
  const { generation = 1, key, module, keyFile, hash, padding, urls } = file.parse(settingsSchema);
  return { generation, settings: { key, module, keyFile, hash, padding, urls } };
}

export function formatSettings(generation: number, settings: CaSettings): string {
  const header = '# Settings of this CA. They hold no secret, and may be edited.\n';
  return header + stringify({ version: SETTINGS_VERSION, generation, ...settings }, { lineWidth: 0 });
}
