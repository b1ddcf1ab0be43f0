import { createHash } from 'node:crypto';
import { dirname, join } from 'node:path';
import { TokensmithError } from '../../errors.js';
import { checkOutput, makeDirectory, writeFileAtomically } from '../../formats/files.js';
import type { ChangeOptions } from '../../interaction.js';
import { withAct } from '../audit/acts.js';
import { DAY_MS } from '../draft.js';
import { appendAudit } from '../store/audit-log.js';
import { toSeconds } from '../store/store.js';
import { MAX_DAYS } from '../template/schema.js';
import { encodeOcspRequest } from './request.js';
import type { Responder } from './responder.js';
import { type OcspOptions, withResponders } from './signers.js';

export interface PresignOptions extends OcspOptions, ChangeOptions {
  outDir: string;
  /** How long the responses hold. Default: 7. */
  days?: number | undefined;
}

/**
 * Signs a response for each certificate that has not expired, replacing those of an earlier run. Each goes under the
 * path that a GET for it has, for SHA-1 and for SHA-256. The first is also in `serial/SERIAL.der`, for stapling.
 */
export function presignOcsp(options: PresignOptions): Promise<{ certificates: number }> {
  const { outDir, days = 7, dryRun, onProgress } = options;
  return withAct('ocsp-sign', options, (ca) => {
    if (!(days > 0 && days <= MAX_DAYS))
      throw new TokensmithError('INVALID_INPUT', `A response cannot last ${days} days`);
    const { store } = ca;
    store.checkWritable();
    return withResponders(ca, options, async (responders) => {
      const sql = 'SELECT serial FROM certificates WHERE ca_key = ? AND not_after >= ?';
      const work = responders.flatMap((responder) =>
        Array.from(store.rows<{ serial: string }>(sql, responder.caKey.id, toSeconds(new Date())), ({ serial }) => ({
          responder,
          serial,
        })),
      );
      if (dryRun) return { certificates: work.length };
      makeDirectory(join(outDir, 'serial'));
      checkOutput(join(outDir, '.tokensmith'));
      const digest = createHash('sha256');
      for (const [done, { responder, serial }] of work.entries()) {
        onProgress?.({ activity: 'Signing responses', done, total: work.length });
        digest.update(await writeResponses(responder, serial, outDir, Math.round((days * DAY_MS) / 1000)));
      }
      const details = { entries: work.length, days, responses: digest.digest('hex') };
      store.transaction(() =>
        appendAudit(store, [{ action: 'ocsp-sign', token: responders[0]?.unlocked?.tokenSerial, details }]),
      );
      for (const { unlocked } of responders) await unlocked?.anchor();
      return { certificates: work.length };
    });
  });
}

async function writeResponses(responder: Responder, serial: string, dir: string, seconds: number): Promise<Buffer> {
  const written: Buffer[] = [];
  for (const hash of ['sha1', 'sha256'] as const) {
    const id = responder.idOf(serial, hash);
    const { der } = await responder.answer([id], seconds);
    // Base64 has slashes, which a web server reads as folders, and it may end in one.
    const path = join(dir, encodeOcspRequest(id).toString('base64').replace(/\/$/, '/index'));
    makeDirectory(dirname(path));
    for (const file of hash === 'sha1' ? [path, join(dir, 'serial', `${serial}.der`)] : [path])
      writeFileAtomically(file, der, { force: true });
    written.push(der);
  }
  return Buffer.concat(written);
}
