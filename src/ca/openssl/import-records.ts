/** Fills a new store with what an old CA issued and revoked. */
import { opendirSync } from 'node:fs';
import { join } from 'node:path';
import { isTokensmithError, TokensmithError } from '../../errors.js';
import { readUnsigned, integerOfBytes } from '../../formats/asn1-values.js';
import {
  type Certificate,
  certifiedKey,
  formatSerial,
  parseCertificate,
  readCertificates,
} from '../../formats/certificate.js';
import { decodeExtensions, findExtension } from '../../formats/extensions.js';
import { fileError, readTextFile } from '../../formats/files.js';
import { formatName } from '../../formats/name.js';
import { readObjects } from '../../formats/pem.js';
import { isSignedBy, splitSigned } from '../../formats/signed.js';
import { counted } from '../../formats/text.js';
import { readWhole, unlessMalformed } from '../../formats/tlv.js';
import type { Interaction } from '../../interaction.js';
import type { Issuer } from '../issuer.js';
import { appendAudit } from '../store/audit-log.js';
import { findBySerial } from '../store/certificates.js';
import { insertRevocation, isCompromise, type RevocationRow } from '../store/revocations.js';
import { type Store, toSeconds } from '../store/store.js';
import { readIndex } from './index-file.js';
import type { OldCa } from './layout.js';

const GROUP_SIZE = 256;
type Skip = (what: string) => void;

/** The rows get the IDs 1 to N, and N is returned. */
export function importIndex(store: Store, path: string, { onProgress }: Interaction): number {
  let count = 0;
  for (const { line, serial, subject, notAfter, revoked } of readIndex(path)) {
    const sql = 'INSERT OR IGNORE INTO certificates (serial, ca_key, subject, not_after) VALUES (?, 1, ?, ?)';
    if (store.run(sql, serial, subject, notAfter).changes === 0) {
      throw new TokensmithError('INVALID_INPUT', `${path}:${line}: the serial number ${serial} is there twice`, {
        hint: 'Mend that line in a copy of the directory. Nothing was imported.',
      });
    }
    if (revoked) insertRevocation(store, { serial, ca_key: 1, ...revoked }, undefined);
    if (++count % 10_000 === 0) onProgress?.({ activity: 'Reading the index', done: count });
  }
  return count;
}

function* filesIn(folders: readonly string[]): Generator<string, void> {
  for (const folder of folders) {
    let directory;
    try {
      directory = opendirSync(folder);
    } catch (error) {
      throw fileError(error, 'read', folder);
    }
    try {
      for (let entry; (entry = directory.readSync());)
        if (/\.(?:pem|crt|cer|der)$/i.test(entry.name)) yield join(folder, entry.name);
    } finally {
      directory.closeSync();
    }
  }
}

/** Gives each row its certificate, where a file still has it and the CA did sign it. Returns how many got one. */
export async function attachCertificates(
  store: Store,
  old: OldCa,
  issuer: Issuer,
  skip: Skip,
  { onProgress }: Interaction,
): Promise<number> {
  let count = 0;
  const attach = async (path: string): Promise<void> => {
    const certificate = readOrSkip(path, skip);
    if (!certificate || issuer.chain.some(({ der }) => der.equals(certificate.der))) return;
    const serial = formatSerial(certificate.serial);
    const isOurs = await isSignedBy(certificate, issuer.publicKey).catch(() => false);
    const row = findBySerial(store, serial);
    if (!isOurs || !row) skip(`${path}: ${isOurs ? 'it is not in the index' : 'this CA did not sign it'}`);
    else if (!row.der) {
      const fields = [
        certificate.der,
        formatName(certificate.subject),
        toSeconds(certificate.notBefore),
        toSeconds(certificate.notAfter),
      ];
      store.run(
        'UPDATE certificates SET der = ?, subject = ?, not_before = ?, not_after = ? WHERE id = ?',
        ...fields,
        row.id,
      );
      count++;
    }
  };
  const group: Promise<void>[] = [];
  for (const path of filesIn(old.certificateFolders)) {
    if (group.push(attach(path)) < GROUP_SIZE) continue;
    await Promise.all(group.splice(0));
    onProgress?.({ activity: 'Reading certificates', done: count });
  }
  await Promise.all(group);
  return count;
}

function readOrSkip(path: string, skip: Skip): Certificate | undefined {
  try {
    return readCertificates(path)[0];
  } catch (error) {
    if (!isTokensmithError(error)) throw error;
    skip(error.message);
    return undefined;
  }
}

/** Logs each revocation, and bars the keys that were compromised. Returns how many there are. */
export function logRevocations(store: Store, skip: Skip): number {
  let [count, unbarred, last] = [0, 0, ''];
  const sql = 'SELECT * FROM revocations WHERE serial > ? ORDER BY serial LIMIT 10000';
  for (let rows; (rows = [...store.rows<RevocationRow>(sql, last)]).length > 0; last = rows.at(-1)?.serial ?? '') {
    const acts = rows.map((row) => {
      const der = isCompromise(row.reason) ? findBySerial(store, row.serial)?.der : undefined;
      if (der === null) unbarred++;
      return {
        action: 'revoke',
        details: {
          ...insertRevocation(store, row, der ? certifiedKey(parseCertificate(der)) : undefined),
          imported: true,
        },
      };
    });
    appendAudit(store, acts);
    count += rows.length;
  }
  if (unbarred > 0)
    skip(`The keys of ${counted(unbarred, 'compromised certificate')} cannot be barred, as the files are gone.`);
  return count;
}

export function readHexFile(path: string): string {
  const text = readTextFile(path).trim();
  if (/^[0-9a-f]{1,64}$/i.test(text)) return text.toUpperCase();
  throw new TokensmithError('INVALID_INPUT', `${path} does not hold one number in hex`);
}

/** The file `crlnumber` holds the next number. The last CRL is asked too, in case that file was reset. */
export function usedCrlNumber({ crlNumber, crl }: OldCa): bigint {
  const next = crlNumber === undefined ? 1n : BigInt(`0x${readHexFile(crlNumber)}`);
  const numberIn = (bytes: Buffer): bigint => {
    const extensions = splitSigned(bytes, 'the CRL')
      .fields.find(({ tag }) => tag === 0xa0)
      ?.children()[0];
    const number = extensions && findExtension({ extensions: decodeExtensions(extensions) }, 'cRLNumber');
    return number ? integerOfBytes(readUnsigned(readWhole(number.value), 'the CRL number')) : 0n;
  };
  const published = crl === undefined ? undefined : unlessMalformed(() => readObjects(crl, 'crl', numberIn)[0]);
  return [next - 1n, published ?? 0n].reduce((a, b) => (a > b ? a : b), 0n);
}
