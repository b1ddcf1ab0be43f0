import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { TokensmithError } from '../errors.js';
import { certificatePem } from '../formats/certificate.js';
import { csrPem } from '../formats/csr.js';
import { writeFileAtomically } from '../formats/files.js';
import { type Issuer, issuerOf } from './issuer.js';
import { formatSettings, type CaSettings, readSettings } from './settings.js';
import { type CaKey, readCaKeys } from './store/ca-keys.js';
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
  if (!Object.values(CA_FILES).some((name) => resolve(dir, name) === resolve(path))) return;
  throw new TokensmithError('OUTPUT_EXISTS', `${path} is one of the CA's own files, and is never overwritten`, {
    hint: 'Choose another name.',
  });
}

/** An open CA directory. Its store is the truth, and the other files can be written again from it. */
export class Authority {
  readonly store: Store;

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

  settingsOf(key: CaKey): CaSettings {
    return key.id === this.currentKey().id && existsSync(this.path('settings'))
      ? readSettings(this.path('settings'))
      : key.settings;
  }

  issuerOf({ chain }: CaKey): Issuer {
    if (chain) return issuerOf(chain);
    throw new TokensmithError('CA_NOT_READY', `The CA in ${this.dir} has no certificate yet`, {
      hint: `Have its issuer sign ${this.path('request')}, then run \`tokensmith ca install\`.`,
    });
  }

  /** The files that are missing, or no longer say what the store does, with their right content. */
  staleFiles(): { path: string; content: string }[] {
    const { chain, settings } = this.currentKey();
    const waiting = this.keys().findLast((key) => !key.chain)?.request;
    const wanted = [
      [this.path('settings'), existsSync(this.path('settings')) ? undefined : formatSettings(settings)],
      [this.path('certificate'), chain && certificatePem(chain[0])],
      [this.path('chain'), chain?.map(certificatePem).join('')],
      [this.path('request'), waiting && csrPem(waiting)],
    ] as const;
    // A checkout on Windows changes line ends, which is no reason to write.
    const holds = (path: string, content: string): boolean =>
      existsSync(path) && readFileSync(path, 'utf8').replaceAll('\r', '') === content;
    return wanted.flatMap(([path, content]) =>
      content === undefined || holds(path, content) ? [] : [{ path, content }],
    );
  }

  writeFiles(): void {
    for (const { path, content } of this.staleFiles()) writeFileAtomically(path, content, { force: true });
  }

  close(): void {
    this.store.close();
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
