/** A CA as one file: a line with the format's version, the store with the CA's other files in it, and the SHA-256 of both. */
import { createHash } from 'node:crypto';
import { existsSync, rmSync, statSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { TokensmithError } from '../errors.js';
import { ChunkedFile, ChunkReader, withChunks, writeChunks } from '../formats/chunks.js';
import { checkOutput, makeDirectory, publishFile, readInput } from '../formats/files.js';
import { removeAtEnd, temporaryBeside } from '../formats/temporary.js';
import { yamlNamesIn } from '../formats/yaml-layers.js';
import { logIfWritable } from './audit/acts.js';
import { verifyStore } from './audit/verify.js';
import { type Authority, CA_FILES, checkNotCaFile, withAuthority } from './authority.js';
import { checkDirectoryIsFree, wasMadeFrom } from './init.js';
import { appendAudit } from './store/audit-log.js';
import { expectFile } from './store/state.js';
import { Store } from './store/store.js';

export interface BackupInfo {
  /** The SHA-256 at the end of the file. */
  checksum: string;
  /** The length and the last hash of the audit log in it. */
  entries: number;
  head: string;
}

const VERSION = 1;
const headerOf = (version: number): Buffer => Buffer.from(`tokensmith-ca-backup ${String(version).padStart(3, '0')}\n`);
const CHECKSUM_BYTES = 32;

/** Opens a copy of a store, and refuses it unless it is whole and agrees with its log. */
function withVerified<T>(path: string, name: string, work: (store: Store, log: Omit<BackupInfo, 'checksum'>) => T): T {
  const store = Store.open(path);
  try {
    const { entries, head, problems } = verifyStore(store);
    const [problem] = store.isIntact() ? problems : ['Its database is damaged.'];
    if (problem)
      throw new TokensmithError('STORE_ERROR', `${name} does not verify: ${problem}`, {
        hint: '`tokensmith ca audit verify` lists what is wrong with a CA. Use an earlier backup.',
      });
    return work(store, { entries, head });
  } finally {
    store.close();
  }
}

/** What is in the directory and cannot be written again from the store. */
function ownFiles(ca: Authority): string[] {
  const keyFiles = ca
    .keys()
    .flatMap((key) => ca.settingsOf(key).keyFile ?? [])
    .filter((path) => !isAbsolute(path) && !path.startsWith('..'));
  const templates = yamlNamesIn(join(ca.dir, 'templates')).map((name) => `templates/${name}.yaml`);
  return [CA_FILES.settings, ...templates, ...keyFiles].filter((name) => existsSync(join(ca.dir, name)));
}

/** Needs no token, and holds no key from one. Others may go on using the CA meanwhile. */
export function backupCa(options: { ca: string; out: string; force?: boolean | undefined }): Promise<BackupInfo> {
  const { out, force } = options;
  return withAuthority(options.ca, async (ca) => {
    checkNotCaFile(ca.dir, out);
    checkOutput(out, { force });
    logIfWritable(ca, { action: 'backup', details: {} });
    const copy = temporaryBeside(resolve(out));
    const dismiss = removeAtEnd(copy);
    try {
      ca.store.run('VACUUM INTO ?', copy);
      const log = withVerified(copy, `The CA in ${ca.dir}`, (store, verified) => {
        for (const name of ownFiles(ca)) expectFile(store, name, readInput(join(ca.dir, name)).bytes);
        return verified;
      });
      await withChunks(new ChunkedFile(copy), (file) =>
        writeChunks(out, framed(file.chunks()), { force, mode: 0o600 }),
      );
      return { ...log, checksum: await unpack(out, () => undefined) };
    } finally {
      rmSync(copy, { force: true });
      dismiss();
    }
  });
}

function* framed(chunks: Iterable<Buffer>): Generator<Buffer, void> {
  const hash = createHash('sha256').update(headerOf(VERSION));
  yield headerOf(VERSION);
  for (const chunk of chunks) {
    hash.update(chunk);
    yield chunk;
  }
  yield hash.digest();
}

/** Gives the store to `output`, and returns the checksum. A file appears only if that is right. */
function unpack(path: string, output: Parameters<typeof writeChunks>[0]): Promise<string> {
  return withChunks(new ChunkedFile(path), async (file) => {
    const reader = new ChunkReader(file.chunks());
    const size = (file.isRegular ? statSync(path).size : 0) - headerOf(VERSION).length - CHECKSUM_BYTES;
    const header = size > 0 ? reader.take(headerOf(VERSION).length) : Buffer.alloc(0);
    const version = Number(/^tokensmith-ca-backup (\d{3})\n$/.exec(header.toString('latin1'))?.[1]);
    if (!version)
      throw new TokensmithError('WRONG_FILE_KIND', `${file.name}: this is not a file that \`ca backup\` wrote`);
    if (version > VERSION)
      throw new TokensmithError('FORMAT_TOO_NEW', `${path} is from a newer release`, { hint: 'Upgrade tokensmith.' });
    const hash = createHash('sha256').update(header);
    let checksum = '';
    function* checked(): Generator<Buffer, void> {
      for (const piece of reader.pieces(size)) {
        hash.update(piece);
        yield piece;
      }
      checksum = hash.digest('hex');
      if (reader.take(CHECKSUM_BYTES).toString('hex') !== checksum)
        throw new TokensmithError('INVALID_INPUT', `${path} is damaged or cut short: its checksum is wrong`, {
          hint: 'Use another copy.',
        });
    }
    await writeChunks(output, checked(), {});
    return checksum;
  });
}

/** Makes a CA from a backup, in a directory that has none. A run that was stopped is finished by another. */
export async function restoreCa({
  ca: dir,
  file,
  dryRun,
}: {
  ca: string;
  file: string;
  dryRun?: boolean | undefined;
}): Promise<BackupInfo> {
  const checksum = await unpack(file, () => undefined);
  let log = (await wasMadeFrom(dir, 'restore', checksum))?.['log'] as Omit<BackupInfo, 'checksum'> | undefined;
  if (!log) {
    checkDirectoryIsFree(dir);
    if (!dryRun) makeDirectory(dir);
    const copy = temporaryBeside(dryRun ? undefined : join(dir, CA_FILES.store));
    const dismiss = removeAtEnd(copy);
    try {
      await unpack(file, copy);
      log = withVerified(copy, file, (store, verified) => {
        store.transaction(() =>
          appendAudit(store, [{ action: 'restore', details: { input: checksum, log: verified } }]),
        );
        return verified;
      });
      if (!dryRun) publishFile(copy, join(dir, CA_FILES.store));
    } finally {
      rmSync(copy, { force: true });
      dismiss();
    }
  }
  if (!dryRun) {
    await withAuthority(dir, (ca) => {
      ca.writeFiles();
    });
  }
  return { ...log, checksum };
}
