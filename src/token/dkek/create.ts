import { randomBytes } from 'node:crypto';
import { TokensmithError } from '../../errors.js';
import { formatPart, splitPassword } from '../../formats/dkek/custodians.js';
import { sealShare, SHARE_BYTES } from '../../formats/dkek/share-file.js';
import { checkOutput, writeFileAtomically } from '../../formats/files.js';
import { type ChangeOptions, type Secret } from '../../interaction.js';
import { newPassphrase } from '../edit/backup.js';

export interface CreateDkekShareOptions extends ChangeOptions {
  /** The share file. It is never overwritten: backups may depend on it. */
  out: string;
  passphrase?: Secret | undefined;
  /** In place of a passphrase: how many custodians get a part, and how many of them it takes. */
  custodians?: number | undefined;
  threshold?: number | undefined;
}

/** Writes a new share, and for custodians `OUT.part1.txt` and so on. Returns the names of the parts. Needs no card. */
export async function createDkekShare(options: CreateDkekShareOptions): Promise<{ share: string; parts: string[] }> {
  const { out, custodians, threshold } = options;
  if (
    (custodians === undefined) !== (threshold === undefined) ||
    (custodians !== undefined && typeof options.passphrase === 'string')
  ) {
    throw new TokensmithError('USAGE', 'A share has either a passphrase, or both custodians and a threshold');
  }
  const split = custodians === undefined ? undefined : splitPassword(threshold ?? 0, custodians);
  const parts = (split?.parts ?? []).map((part) => ({
    path: `${out}.part${part.id}.txt`,
    text: `One of ${custodians ?? 0} parts for a DKEK share. Any ${threshold ?? 0} of them open it.\n\n${formatPart(part)}`,
  }));
  for (const path of [out, ...parts.map((part) => part.path)]) checkOutput(path);
  const password = split?.password ?? Buffer.from(await newPassphrase(options.passphrase, 'DKEK share'));
  if (!options.dryRun) {
    options.onProgress?.({ activity: 'Protecting the share', done: 0 });
    const sealed = sealShare(randomBytes(SHARE_BYTES), password);
    // The share goes last, so that there is never one whose parts are missing.
    for (const { path, text } of parts) writeFileAtomically(path, text, { mode: 0o600 });
    writeFileAtomically(out, sealed, { mode: 0o600 });
  }
  return { share: out, parts: parts.map(({ path }) => path) };
}
