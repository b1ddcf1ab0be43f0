import { isAbsolute, join, relative } from 'node:path';
import { TokensmithError } from '../../errors.js';
import { certifies, readCertificates } from '../../formats/certificate.js';
import { digestOfFile } from '../../formats/chunks.js';
import type { InputSource } from '../../formats/files.js';
import { formatName } from '../../formats/name.js';
import { SIGNING_HASHES, type Signer, type SigningOptions } from '../../formats/signature.js';
import { signVerified } from '../../formats/signed.js';
import { counted, quoted } from '../../formats/text.js';
import type { ChangeOptions } from '../../interaction.js';
import { storeCertificate } from '../../token/edit/import-certificates.js';
import { findKey, findKeyByPublicKey } from '../../token/keys.js';
import type { ObjectSelector } from '../../token/objects.js';
import { tokenSigner } from '../../token/signer.js';
import { type Token, withToken } from '../../token/token.js';
import { readAnchor, writeAnchor } from '../audit/anchor.js';
import { digestOfRows } from '../audit/replay.js';
import { CA_FILES, withAuthority } from '../authority.js';
import { buildChain, canSignCertificates } from '../chain.js';
import { checkDirectoryIsFree, wasMadeFrom } from '../init.js';
import { type Issuer, issuerOf } from '../issuer.js';
import type { CaAccess } from '../key-access.js';
import { keyFileSigner } from '../key-file.js';
import { keyFileLocation, settingsFor } from '../new-key.js';
import type { CaSettings } from '../settings.js';
import { appendAudit } from '../store/audit-log.js';
import { insertCaKey, loggedKey } from '../store/ca-keys.js';
import { expectFile, writeState } from '../store/state.js';
import { Store } from '../store/store.js';
import { attachCertificates, importIndex, logRevocations, readHexFile, usedCrlNumber } from './import-records.js';
import { findOldCa, type OldCa } from './layout.js';
import { convertTemplates } from './templates.js';

export interface ImportCaOptions extends CaAccess, SigningOptions, ChangeOptions {
  /** The directory to make the CA in. */
  ca: string;
  /** The old directory. It is only read. */
  openssl: string;
  /** Default: the openssl.cnf in it. */
  config?: string | undefined;
  /** Default: the one that the configuration names. */
  certificate?: InputSource | undefined;
  /** For a subordinate: the certificates above it. */
  chain?: readonly InputSource[] | undefined;
  /** Default: whichever key on the token fits the certificate. */
  key?: ObjectSelector | undefined;
  /** For a subordinate: an encrypted PEM key in place of a token. */
  keyFile?: string | undefined;
  /** Go on although the key has signed for another tokensmith directory, which then counts as outdated. */
  force?: boolean | undefined;
}

export interface ImportReport {
  subject: string;
  certificates: number;
  /** How many of them still had their file. */
  withFile: number;
  revoked: number;
  nextCrlNumber: string;
  templates: string[];
  /** What could not be carried over. */
  skipped: string[];
}

interface Job {
  options: ImportCaOptions;
  old: OldCa;
  issuer: Issuer;
  skip: (what: string) => void;
  skipped: () => string[];
}

const MAX_SKIPPED = 200;
/** What the section of the CA may say that is either carried over or has no bearing on what is issued. */
const UNDERSTOOD =
  /^(?:dir|certs|crl_dir|database|new_certs_dir|certificate|serial|crlnumber|crl|private_key|RANDFILE|name_opt|cert_opt|default_days|default_md|preserve|policy|copy_extensions|x509_extensions|crl_extensions|rand_serial)$/;

/** Adopts a live `openssl ca` or easy-rsa directory. The new CA appears whole or not at all. */
export async function importCa(options: ImportCaOptions): Promise<ImportReport> {
  const inside = relative(options.openssl, options.ca);
  if (!inside.startsWith('..') && !isAbsolute(inside))
    throw new TokensmithError('USAGE', 'The new CA cannot be inside the old directory, which is never changed', {
      hint: 'Choose another --ca.',
    });
  const notes: string[] = [];
  let count = 0;
  const skip = (what: string): void => {
    if (count++ < MAX_SKIPPED) notes.push(what);
  };
  const skipped = (): string[] => [...notes, ...(count > MAX_SKIPPED ? [`and ${count - MAX_SKIPPED} more`] : [])];
  const old = findOldCa(options.openssl, options.config, skip);
  const job = { options, old, issuer: await readIssuer(old, options), skip, skipped };
  const configured = SIGNING_HASHES.find((hash) => hash === old.settings.get('default_md'));
  const signing = { hash: options.hash ?? configured, padding: options.padding };
  if (options.keyFile !== undefined) {
    if (job.issuer.chain.length === 1) throw rootInFile(options.keyFile);
    return adopt(
      job,
      await keyFileSigner(options.keyFile, options.passphrase, signing),
      keyFileLocation(options.ca, options.keyFile),
    );
  }
  return withToken({ exclusive: true, ...options }, async (token) => {
    const isNamed = (options.key?.label ?? options.key?.id) !== undefined;
    const key = await (isNamed ? findKey(token, options.key) : findKeyByPublicKey(token, job.issuer.publicKey));
    if (!key)
      throw new TokensmithError('OBJECT_NOT_FOUND', `The CA's key is not on ${token.name}`, {
        hint: 'If it is in a file, `tokensmith key import` puts it there.',
      });
    // A key that another tool made may have no public key object beside it.
    const signer = tokenSigner(token, { ...key, publicKey: key.publicKey ?? job.issuer.publicKey }, signing);
    return adopt(job, signer, { key: key.uri, module: token.info.module }, { token, id: key.id || undefined });
  });
}

function rootInFile(path: string): TokensmithError {
  return new TokensmithError('POLICY_REFUSED', "A root's key must be on a token, not in a file", {
    hint: `Run \`tokensmith key import ${path}\` first, and destroy the file once the new CA works.`,
  });
}

async function readIssuer(old: OldCa, { certificate = old.certificate, chain = [] }: ImportCaOptions): Promise<Issuer> {
  if (certificate === undefined)
    throw new TokensmithError('FILE_NOT_FOUND', "The CA's certificate was not found", { hint: 'Name it with --cert.' });
  const [own, ...above] = readCertificates(certificate);
  if (!canSignCertificates(own))
    throw new TokensmithError('POLICY_REFUSED', `The certificate of ${formatName(own.subject)} is not a CA's`);
  return issuerOf(await buildChain(own, [...above, ...chain.flatMap((source) => readCertificates(source))]));
}

async function adopt(
  job: Job,
  signer: Signer,
  location: CaSettings,
  onToken?: { token: Token; id: string | undefined },
): Promise<ImportReport> {
  const { options, old, issuer } = job;
  const { token, id } = onToken ?? {};
  if (!certifies(issuer.certificate, signer.publicKey))
    throw new TokensmithError('KEY_MISMATCH', `That is not the key of ${formatName(issuer.certificate.subject)}`, {
      hint: 'Check --key and --cert.',
    });
  await signVerified(signer, Buffer.from('tokensmith key test'));
  const input = digestOfFile(old.index);
  // A run that was stopped after its store appeared only has the steps below it left.
  let report = (await wasMadeFrom(options.ca, 'import', input))?.['report'] as ImportReport | undefined;
  if (!report) {
    checkDirectoryIsFree(options.ca);
    if (token && readAnchor(token, issuer.publicKey) && !options.force) {
      throw new TokensmithError('CA_EXISTS', `The key on ${token.name} already signs for a tokensmith CA`, {
        hint: 'Use that directory, or restore it. With --force this import takes its place.',
      });
    }
    const settings = settingsFor(signer, location, undefined);
    report = await Store.create(options.dryRun ? undefined : join(options.ca, CA_FILES.store), (store) =>
      fill(store, job, { settings, input, token }),
    );
  }
  if (options.dryRun) return report;
  await withAuthority(options.ca, async (ca) => {
    ca.writeFiles();
    if (token) await writeAnchor(token, issuer.publicKey, ca.store);
  });
  if (token) await storeCertificate(token, issuer.certificate, { id, replace: true });
  return report;
}

async function fill(
  store: Store,
  { old, issuer, options, skip, skipped }: Job,
  { settings, input, token }: { settings: CaSettings; input: string; token: Token | undefined },
): Promise<ImportReport> {
  const [, ...above] = issuer.chain;
  const caKey = {
    publicKey: issuer.publicKey,
    subject: issuer.certificate.subject,
    settings,
    request: undefined,
    chain: [issuer.certificate, ...above] satisfies Parameters<typeof issuerOf>[0],
  };
  insertCaKey(store, caKey);
  const rows = importIndex(store, old.index, options);
  const withFile = await attachCertificates(store, old, issuer, skip, options);
  if (withFile < rows)
    skip(`The files of ${counted(rows - withFile, 'certificate')} are gone. They can be revoked, but not renewed.`);
  const templates = convertTemplates(old, skip);
  for (const [name, text] of templates) expectFile(store, `templates/${name}.yaml`, text);
  for (const [name, value] of old.settings)
    if (!UNDERSTOOD.test(name) && !/^(?:no$|\$ENV::)/.test(value)) skip(`${name} = ${quoted(value)}`);
  const crlNumber = usedCrlNumber(old);
  writeState(store, 'crl-number', String(crlNumber));
  if (old.serial !== undefined) writeState(store, 'openssl-serial', readHexFile(old.serial));
  const revoked = logRevocations(store, skip);
  const subject = formatName(caKey.subject);
  const report = {
    subject,
    certificates: rows,
    withFile,
    revoked,
    nextCrlNumber: String(crlNumber + 1n),
    templates: [...templates.keys()],
    skipped: skipped(),
  };
  const details = {
    ...loggedKey(caKey),
    input,
    rows,
    rowsDigest: digestOfRows(store, rows),
    crlNumber: String(crlNumber),
    report,
  };
  appendAudit(store, [{ action: 'import', token: token?.info.serial, details }]);
  return report;
}
