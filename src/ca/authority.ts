import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { TokensmithError } from '../errors.js';
import { certificatePem } from '../formats/certificate.js';
import { csrPem } from '../formats/csr.js';
import { makeDirectory, readInput, writeFileAtomically } from '../formats/files.js';
import { type Issuer, issuerOf } from './issuer.js';
import { formatSettings, type CaSettings, readSettings } from './settings.js';
import { type CaKey, readCaKeys, setCaSettings } from './store/ca-keys.js';
import { pendingFiles } from './store/state.js';
import { Store } from './store/store.js';

export const CA_FILES = {
  store: 'ca.db',
  settings: 'ca.yaml',
  certificate: 'ca.pem',
  chain: 'chain.pem',
  request: 'request.csr',
} as const;

export function hasAuthority(dir: string): boolean {
  return existsSync(join(dir, CA_FILES.store));
}

/** Refuses an output path that is one of a CA's own files, even with --force. */
export function checkNotCaFile(dir: string, path: string): void {
  if (!Object.values(CA_FILES).some((name) => basename(path) === name && resolve(dir, name) === resolve(path))) return;
  throw new TokensmithError('OUTPUT_EXISTS', `${path} is one of the CA's own files, and is never overwritten`, {
    hint: 'Choose another name.',
  });
}

/** An open CA directory. Its store is the truth, and the other files can be written again from it. */
export class Authority {
  readonly store: Store;
  private edited: ReturnType<typeof readSettings> | undefined;

  constructor(readonly dir: string) {
    if (!hasAuthority(dir)) {
      throw new TokensmithError('CA_NOT_FOUND', `There is no CA in ${dir}`, {
        hint: 'Check --ca, or create one with `tokensmith ca init`.',
      });
    }
    this.store = Store.open(this.path('store'));
  }

  path(file: keyof typeof CA_FILES): string {
    return join(this.dir, CA_FILES[file]);
  }

  /** Oldest first. */
  keys(): CaKey[] {
    return readCaKeys(this.store);
  }

  /** The newest key that has a certificate, or else the one that waits for it. */
  currentKey(): CaKey {
    const keys = this.keys();
    const key = keys.findLast(({ chain }) => chain) ?? keys.at(-1);
    if (key) return key;
    throw new TokensmithError('STORE_ERROR', `The store ${this.store.path} has no CA key`, {
      hint: 'Restore the CA from a backup.',
    });
  }

  /** A key by its number, which counts from 1. Default: the current one. */
  keyOf(generation: number | undefined): CaKey {
    const keys = this.keys();
    const key = generation === undefined ? this.currentKey() : keys.find(({ id }) => id === generation);
    if (key) return key;
    throw new TokensmithError('USAGE', `The CA in ${this.dir} has no generation ${generation ?? ''}`, {
      hint: `It has: ${keys.map(({ id }) => id).join(', ')}.`,
    });
  }

  /** The keys whose certificate has not expired, oldest first. */
  liveKeys(): CaKey[] {
    return this.keys().filter(({ chain }) => chain && chain[0].notAfter >= new Date());
  }

  settingsOf(key: CaKey): CaSettings {
    const edited = this.editedSettings();
    return edited?.generation === key.id ? edited.settings : key.settings;
  }

  /** Saves what an operator wrote into ca.yaml, before that file passes to a new key. */
  keepSettings(): void {
    const edited = this.editedSettings();
    if (edited) setCaSettings(this.store, edited.generation, edited.settings);
  }

  issuerOf({ chain }: CaKey): Issuer {
    if (chain) return issuerOf(chain);
    throw new TokensmithError('CA_NOT_READY', `The CA in ${this.dir} has no certificate yet`, {
      hint: `Have its issuer sign ${this.path('request')}, then run \`tokensmith ca install\`.`,
    });
  }

  /** The files that are missing, or no longer say what the store does, with their right content. */
  staleFiles(): { path: string; content: Buffer }[] {
    const [{ id, chain, settings }, keys] = [this.currentKey(), this.keys()];
    const waiting = keys.findLast((key) => !key.chain)?.request;
    const wanted = new Map<string, Buffer | string | undefined>([
      [CA_FILES.settings, this.editedSettings()?.generation === id ? undefined : formatSettings(id, settings)],
      [CA_FILES.certificate, chain && certificatePem(chain[0])],
      [CA_FILES.chain, chain?.map(certificatePem).join('')],
      [CA_FILES.request, waiting && csrPem(waiting)],
      ...keys
        .filter((key) => key.id < id)
        .map((key) => [`ca-${key.id}.pem`, key.chain && certificatePem(key.chain[0])] as const),
      ...pendingFiles(this.store).map(({ name, content }) => [name, content] as const),
    ]);
    // A checkout on Windows changes line ends, which is no reason to write.
    const textOf = (content: Buffer | string): string => content.toString().replaceAll('\r', '');
    return [...wanted].flatMap(([name, content]) => {
      // A name from a backup must not lead out of the directory.
      const path = join(this.dir, join('/', name));
      const isRight = content === undefined || (existsSync(path) && textOf(readInput(path).bytes) === textOf(content));
      return isRight ? [] : [{ path, content: Buffer.from(content) }];
    });
  }

  writeFiles(): void {
    for (const { path, content } of this.staleFiles()) {
      makeDirectory(dirname(path));
      writeFileAtomically(path, content, { force: true, mode: content.includes('PRIVATE KEY') ? 0o600 : undefined });
    }
    this.edited = undefined;
    if (pendingFiles(this.store).length > 0) this.store.run('DELETE FROM pending_files');
  }

  close(): void {
    this.store.close();
  }

  private editedSettings(): ReturnType<typeof readSettings> | undefined {
    return existsSync(this.path('settings')) ? (this.edited ??= readSettings(this.path('settings'))) : undefined;
  }
}

export async function withAuthority<T>(dir: string, work: (ca: Authority) => T | Promise<T>): Promise<T> {
  const ca = new Authority(dir);
  try {
    return await work(ca);
  } finally {
    ca.close();
  }
}
