/** Where issued certificates go, and how a run that was stopped is finished without signing twice. */
import { existsSync, statSync } from 'node:fs';
import { basename, extname, join, resolve } from 'node:path';
import { isTokensmithError, TokensmithError } from '../errors.js';
import {
  type Certificate,
  certificatePem,
  formatSerial,
  parseCertificate,
  readCertificate,
} from '../formats/certificate.js';
import { checkOutput, makeDirectory, syncFiles, writeFileAtomically } from '../formats/files.js';
import { type Authority, checkNotCaFile } from './authority.js';
import { type CertificateRow, findBySerial } from './store/certificates.js';

export interface DeliveryOptions {
  /** The file for a single certificate. */
  out?: string | undefined;
  /** A directory that gets one file for each request, named after it. */
  outDir?: string | undefined;
  /** Default: `pem`. */
  format?: 'pem' | 'der' | undefined;
  /** Overwrite files that exist. */
  force?: boolean | undefined;
}

const LARGE_BATCH = 100;

export class Delivery {
  private readonly destination: string;
  private readonly empty = new Set<string>();
  private readonly claimed = new Map<string, string>();

  constructor(
    private readonly ca: Authority,
    private readonly options: DeliveryOptions,
  ) {
    this.destination = resolve(options.out ?? options.outDir ?? '');
  }

  /** The file for a request. Its name comes from the request's file, never from what is in it. */
  claim(source: string): string {
    const { out, outDir = '', format = 'pem' } = this.options;
    const path = out ?? join(outDir, `${basename(source, extname(source))}.${format}`);
    const rival = resolve(path) === resolve(source) ? 'the request itself' : this.claimed.get(path);
    if (rival !== undefined) {
      throw new TokensmithError(
        'OUTPUT_EXISTS',
        `its certificate would be written to ${path}, which belongs to ${rival}`,
        { hint: 'Rename the request, or choose another place for the output.' },
      );
    }
    checkNotCaFile(this.ca.dir, path);
    this.claimed.set(path, source);
    return path;
  }

  /** The certificate that an earlier run issued for this very order. If there is none, the file must be free. */
  earlier(path: string, orderHash: Buffer): Certificate | undefined {
    const { outDir, force } = this.options;
    const sql =
      'SELECT c.* FROM undelivered JOIN certificates c ON c.id = certificate WHERE destination = ? AND name = ?';
    const undelivered = this.ca.store.get<CertificateRow>(sql, this.destination, basename(path));
    const isOccupied = existsSync(path);
    const delivered = isOccupied ? this.rowOfFile(path) : undefined;
    const row = undelivered ?? (outDir !== undefined && !force ? delivered : undefined);
    const earlier = row?.der && row.order_hash?.equals(orderHash) ? parseCertificate(row.der) : undefined;
    const isAlreadyThere = earlier !== undefined && delivered?.id === row?.id;
    // A power cut can leave a file of a batch empty.
    if (earlier && undelivered && isOccupied && statSync(path).isFile() && statSync(path).size === 0)
      this.empty.add(path);
    else if (!isAlreadyThere && (isOccupied || outDir === undefined)) checkOutput(path, { force });
    return earlier;
  }

  /** Makes the directory, before anything is signed. */
  prepare(): void {
    const { outDir } = this.options;
    if (outDir === undefined) return;
    makeDirectory(outDir);
    checkOutput(join(outDir, '.tokensmith'));
  }

  /** Call it in the transaction that stores the certificate. */
  expect(path: string, certificateId: number): void {
    this.ca.store.run(
      'INSERT OR REPLACE INTO undelivered VALUES (?, ?, ?)',
      this.destination,
      basename(path),
      certificateId,
    );
  }

  write(path: string, certificate: Certificate, { isEarlier }: { isEarlier: boolean }): void {
    const force = this.empty.has(path) || this.options.force;
    if (isEarlier && existsSync(path) && !force) return;
    const content = this.options.format === 'der' ? certificate.der : certificatePem(certificate);
    writeFileAtomically(path, content, { force, syncLater: this.isLarge });
  }

  /** Every file is written, so the same order from now on means a new certificate. */
  finish(): void {
    if (this.isLarge) syncFiles(this.destination, this.claimed.keys());
    const names = JSON.stringify(Array.from(this.claimed.keys(), (path) => basename(path)));
    this.ca.store.run(
      'DELETE FROM undelivered WHERE destination = ? AND name IN (SELECT value FROM json_each(?))',
      this.destination,
      names,
    );
  }

  private get isLarge(): boolean {
    return this.claimed.size >= LARGE_BATCH;
  }

  private rowOfFile(path: string): CertificateRow | undefined {
    try {
      checkOutput(path);
      // A device or a pipe holds nothing, and must not be read.
      return undefined;
    } catch (error) {
      if (!isTokensmithError(error, 'OUTPUT_EXISTS')) throw error;
    }
    try {
      const certificate = readCertificate(path);
      const row = findBySerial(this.ca.store, formatSerial(certificate.serial));
      return row?.der?.equals(certificate.der) ? row : undefined;
    } catch (error) {
      if (isTokensmithError(error)) return undefined;
      throw error;
    }
  }
}
