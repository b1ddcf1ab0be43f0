/** A directory that `openssl ca` and `openssl ocsp` can run from. */
import { existsSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { TokensmithError } from '../../errors.js';
import { certificatePem } from '../../formats/certificate.js';
import { writeChunks } from '../../formats/chunks.js';
import { basicConstraintsOf, EXTENSION_OIDS, keyUsageOf } from '../../formats/extensions.js';
import { fileError, makeDirectory } from '../../formats/files.js';
import { temporaryBeside } from '../../formats/temporary.js';
import { colonHex } from '../../formats/hex.js';
import { ATTRIBUTE_TYPES } from '../../formats/name-attributes.js';
import { logIfWritable } from '../audit/acts.js';
import { type Authority, withAuthority } from '../authority.js';
import { randomSerial } from '../draft.js';
import type { CaKey } from '../store/ca-keys.js';
import type { CertificateRow } from '../store/certificates.js';
import type { RevocationRow } from '../store/revocations.js';
import { lastCrlNumber, readState } from '../store/state.js';
import { urlExtensions } from '../template/extension-values.js';
import { loadTemplate, templateNames } from '../template/load.js';
import { formatIndexLine } from './index-file.js';

export interface ExportCaOptions {
  ca: string;
  /** A directory that is new or empty. */
  outDir: string;
  /** OpenSSL knows one key for each directory. Default: the current one. */
  generation?: number | undefined;
  dryRun?: boolean | undefined;
}

type Row = CertificateRow & { [Column in keyof RevocationRow]: RevocationRow[Column] | null };

function literal(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&').replace(/\p{Cc}/gu, ' ')}"`;
}

function evenHex(hex: string): string {
  return `${hex.length % 2 ? '0' : ''}${hex.toUpperCase()}\n`;
}

function templateSection(ca: Authority, caKey: CaKey, name: string): string[] {
  const template = loadTemplate(name, { ca: ca.dir });
  const extensions = [
    ...template.extensionsFor.rsa,
    ...urlExtensions({ ...ca.settingsOf(caKey).urls, ...template.urls }),
  ];
  const { pathLength } = basicConstraintsOf({ extensions });
  const lines = extensions.map(({ oid, critical, value }) => {
    if (oid === EXTENSION_OIDS.basicConstraints)
      return `basicConstraints = critical, CA:${String(template.ca)}${pathLength === undefined ? '' : `, pathlen:${pathLength}`}`;
    if (oid === EXTENSION_OIDS.keyUsage) return `keyUsage = critical, ${keyUsageOf({ extensions })?.join(', ') ?? ''}`;
    return `${oid} = ${critical ? 'critical, ' : ''}DER:${colonHex(value)}`;
  });
  return ['', `[ ${name} ]`, ...lines, 'subjectKeyIdentifier = hash', 'authorityKeyIdentifier = keyid'];
}

function configuration(ca: Authority, caKey: CaKey, dir: string): string {
  const { key, keyFile, module, hash = 'default' } = ca.settingsOf(caKey);
  const engine = [
    'openssl_conf = init',
    '',
    '[ init ]',
    'engines = engines',
    '',
    '[ engines ]',
    'pkcs11 = pkcs11',
    '',
    '[ pkcs11 ]',
  ];
  const lines = [
    `# Run it as: openssl ca -config openssl.cnf${keyFile === undefined ? ' -engine pkcs11 -keyform engine' : ''} -extensions client -in request.csr`,
    ...(module === undefined ? [] : [...engine, `MODULE_PATH = ${literal(module)}`, 'init = 0']),
    ...['', '[ ca ]', 'default_ca = CA_default', '', '[ CA_default ]', `dir = ${literal(resolve(dir))}`],
    ...Object.entries({
      database: 'index.txt',
      new_certs_dir: 'newcerts',
      certificate: 'ca.pem',
      serial: 'serial',
      crlnumber: 'crlnumber',
    }).map(([name, file]) => `${name} = $dir/${file}`),
    `private_key = ${literal(keyFile === undefined ? (key ?? '') : resolve(ca.dir, keyFile))}`,
    ...[`default_md = ${hash}`, 'default_days = 365', 'default_crl_days = 30', 'unique_subject = no', 'preserve = yes'],
    ...['policy = policy_anything', 'x509_extensions = client', 'crl_extensions = crl_ext'],
    ...['', '[ policy_anything ]', ...ATTRIBUTE_TYPES.map(({ name }) => `${name} = optional`)],
    ...['', '[ crl_ext ]', 'authorityKeyIdentifier = keyid:always'],
    ...templateNames({ ca: ca.dir })
      .filter((name) => /^[\w-]+$/.test(name) && name !== 'ca')
      .flatMap((name) => templateSection(ca, caKey, name)),
  ];
  return `${lines.join('\n')}\n`;
}

async function writeDirectory(ca: Authority, caKey: CaKey, dir: string, finalName: string): Promise<number> {
  const { store } = ca;
  const { certificate, chain } = ca.issuerOf(caKey);
  makeDirectory(join(dir, 'newcerts'));
  const files = {
    'openssl.cnf': configuration(ca, caKey, finalName),
    'ca.pem': certificatePem(certificate),
    'chain.pem': chain.map(certificatePem).join(''),
    'index.txt.attr': 'unique_subject = no\n',
    serial: evenHex(readState(store, 'openssl-serial') ?? randomSerial().toString('hex')),
    crlnumber: evenHex((lastCrlNumber(store) + 1n).toString(16)),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(dir, name), content);
  let count = 0;
  function* index(): Generator<Buffer, void> {
    const sql = `SELECT serial, subject, not_after, der, revoked_at, reason, invalid_since
      FROM certificates c LEFT JOIN revocations USING (serial) WHERE c.ca_key = ? ORDER BY id`;
    let lines = '';
    for (const {
      serial,
      subject,
      not_after: notAfter,
      der,
      revoked_at: at,
      reason,
      invalid_since: since,
    } of store.rows<Row>(sql, caKey.id)) {
      if (der) writeFileSync(join(dir, 'newcerts', `${serial}.pem`), certificatePem({ der }));
      const revoked = at === null || reason === null ? undefined : { revoked_at: at, reason, invalid_since: since };
      lines += formatIndexLine({ serial, subject, notAfter, revoked });
      if (++count % 1000 > 0) continue;
      yield Buffer.from(lines);
      lines = '';
    }
    yield Buffer.from(lines);
  }
  await writeChunks(join(dir, 'index.txt'), index(), {});
  return count;
}

/** The directory appears whole or not at all. It needs no token, and holds no key. */
export function exportCa({ ca: dir, outDir, generation, dryRun }: ExportCaOptions): Promise<{ certificates: number }> {
  return withAuthority(dir, async (ca) => {
    const caKey = ca.keyOf(generation);
    const temporary = temporaryBeside(resolve(outDir));
    try {
      if (existsSync(outDir) && readdirSync(outDir).length > 0)
        throw new TokensmithError('OUTPUT_EXISTS', `${outDir} is not empty`, { hint: 'Name a new directory.' });
      if (dryRun)
        return {
          certificates:
            ca.store.get<{ count: number }>('SELECT count(*) AS count FROM certificates WHERE ca_key = ?', caKey.id)
              ?.count ?? 0,
        };
      const certificates = await writeDirectory(ca, caKey, temporary, outDir);
      renameSync(temporary, outDir);
      logIfWritable(ca, { action: 'export', details: { generation: caKey.id, rows: certificates } });
      return { certificates };
    } catch (error) {
      throw fileError(error, 'write', outDir);
    } finally {
      rmSync(temporary, { recursive: true, force: true });
    }
  });
}
