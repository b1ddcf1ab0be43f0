import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { TokensmithError } from '../errors.js';
import { buildCsr } from '../formats/csr.js';
import { checkOutput } from '../formats/files.js';
import { parseName } from '../formats/name-syntax.js';
import { encodeName, type Name } from '../formats/name.js';
import type { Signer, SigningOptions } from '../formats/signature.js';
import type { ChangeOptions } from '../interaction.js';
import { storeCertificate } from '../token/edit/import-certificates.js';
import { type Token, withToken } from '../token/token.js';
import { writeAnchor } from './audit/anchor.js';
import { lastActs } from './audit/verify.js';
import { CA_FILES, hasAuthority, withAuthority } from './authority.js';
import { type CaInfo, describeAuthority } from './describe.js';
import { drafterFor, type DraftTerms } from './draft.js';
import type { CaAccess } from './key-access.js';
import { lintCertificate } from './lint/certificate.js';
import { type KeyChoice, keyFileLocation, lintCaKey, obtainKey, settingsFor } from './new-key.js';
import { rehearse } from './rehearse.js';
import type { CaSettings } from './settings.js';
import { signCertificate } from './sign.js';
import { appendAudit } from './store/audit-log.js';
import { type CaKey, insertCaKey, loggedKey } from './store/ca-keys.js';
import { Store } from './store/store.js';
import { basicConstraints, type CaUrls, keyUsage } from './template/extension-values.js';
import { loadTemplate } from './template/load.js';
import { checkUrl } from './template/schema.js';

export interface InitCaOptions extends CaAccess, KeyChoice, SigningOptions, ChangeOptions {
  /** The directory to make the CA in. */
  ca: string;
  subject: string | Name;
  /** An encrypted PEM key in place of a token. Only for a subordinate. */
  keyFile?: string | undefined;
  /** Write a request for another CA to sign, and do not self-sign. */
  subordinate?: boolean | undefined;
  /** For a root's own certificate. Default: `root`. */
  template?: string | undefined;
  days?: number | undefined;
  /** Go into the certificates that this CA issues. */
  urls?: CaUrls | undefined;
}

interface Founding {
  options: InitCaOptions;
  subject: Name;
  /** `undefined` for a subordinate. */
  rootTerms: DraftTerms | undefined;
}

/** Creates a root CA, or a subordinate that waits for `installCaCertificate`. A dry run returns nothing. */
export async function initCa(options: InitCaOptions): Promise<CaInfo | undefined> {
  const founding = checkOptions(options);
  if (options.keyFile !== undefined) await foundOnFile(founding, options.keyFile);
  else if (options.openToken) await foundOnToken(founding, options.openToken);
  else await withToken({ exclusive: true, ...options }, (token) => foundOnToken(founding, token));
  return options.dryRun ? undefined : withAuthority(options.ca, describeAuthority);
}

export function checkDirectoryIsFree(dir: string): void {
  const taken = Object.values(CA_FILES).find((name) => existsSync(join(dir, name)));
  if (taken !== undefined) {
    const problem = hasAuthority(dir) ? `There is already a CA in ${dir}` : `${dir} already holds ${taken}`;
    throw new TokensmithError('CA_EXISTS', problem, { hint: 'A CA is never overwritten. Choose another directory.' });
  }
  let firstNew = resolve(dir, CA_FILES.store);
  while (!existsSync(resolve(firstNew, '..'))) firstNew = resolve(firstNew, '..');
  checkOutput(firstNew);
}

/** The details of the act that made the CA in `dir`, if that was this act on this input and nothing has been done since. */
export async function wasMadeFrom(
  dir: string,
  action: string,
  input: string,
): Promise<Record<string, unknown> | undefined> {
  const [last] = hasAuthority(dir) ? await withAuthority(dir, ({ store }) => lastActs(store, 1)) : [];
  return last?.action === action && last.details['input'] === input ? last.details : undefined;
}

export function checkUrls({ crl = [], issuer = [], ocsp = [] }: CaUrls = {}): void {
  [...crl, ...issuer, ...ocsp].forEach(checkUrl);
}

/** It asks to be a CA, for an issuer that copies what a request asks for. */
export function buildCaRequest(signer: Signer, subject: Buffer): Promise<Buffer> {
  const extensions = [basicConstraints(true, undefined), keyUsage(['digitalSignature', 'keyCertSign', 'cRLSign'])];
  return buildCsr(signer, { subject, extensions });
}

function checkOptions(options: InitCaOptions): Founding {
  const { subordinate, keyFile, days, template, onWarning } = options;
  if (keyFile !== undefined && !subordinate) {
    throw new TokensmithError('POLICY_REFUSED', "A root's key must be on a token, not in a file", {
      hint: 'Name a key with --token and --key. Only a subordinate may use --key-file.',
    });
  }
  if (keyFile !== undefined && (options.generate ?? options.key?.label ?? options.key?.id) !== undefined) {
    throw new TokensmithError('USAGE', '--key-file goes with neither --key nor --generate', {
      hint: 'Make the file with `openssl genpkey -aes256`.',
    });
  }
  if (subordinate && (days ?? template) !== undefined) {
    throw new TokensmithError('USAGE', "A subordinate's lifetime and template are chosen by its issuer", {
      hint: "Pass --days and --template to the issuer's `tokensmith ca issue`.",
    });
  }
  checkUrls(options.urls);
  checkDirectoryIsFree(options.ca);
  const subject = typeof options.subject === 'string' ? parseName(options.subject) : options.subject;
  return {
    options,
    subject,
    rootTerms: subordinate
      ? undefined
      : { template: loadTemplate(template ?? 'root'), issuer: undefined, days, onWarning },
  };
}

async function foundOnFile(founding: Founding, keyFile: string): Promise<void> {
  const { options } = founding;
  const { keyFileSigner } = await import('./key-file.js');
  const signer = await keyFileSigner(keyFile, options.passphrase, options);
  lintCaKey(signer.publicKey, founding.subject);
  if (!options.dryRun) await create(founding, signer, keyFileLocation(options.ca, keyFile));
}

async function foundOnToken(founding: Founding, token: Token): Promise<void> {
  const { options, subject, rootTerms } = founding;
  const obtained = await obtainKey(token, options, subject, (publicKey) => {
    if (rootTerms) rehearse(rootTerms, { publicKey, subject, alternativeNames: [] });
  });
  if (obtained && !options.dryRun) await create(founding, obtained.signer, obtained.location, token);
}

async function create(
  { options, subject: name, rootTerms }: Founding,
  signer: Signer,
  location: CaSettings,
  token?: Token,
): Promise<void> {
  const { publicKey } = signer;
  const draft =
    rootTerms && lintCertificate(drafterFor(rootTerms)({ publicKey, subject: name, alternativeNames: [] }), undefined);
  const certificate = draft && (await signCertificate(draft, signer));
  const subject = certificate?.subject ?? encodeName(name);
  const caKey: Omit<CaKey, 'id'> = {
    publicKey,
    subject,
    settings: settingsFor(signer, location, options.urls),
    request: certificate ? undefined : await buildCaRequest(signer, subject),
    chain: certificate && [certificate],
  };
  await Store.create(join(options.ca, CA_FILES.store), (store) => {
    insertCaKey(store, caKey);
    appendAudit(store, [{ action: 'init', token: token?.info.serial, details: loggedKey(caKey) }]);
  });
  await withAuthority(options.ca, async (ca) => {
    ca.writeFiles();
    if (token) await writeAnchor(token, publicKey, ca.store);
  });
  if (token && certificate) await storeCertificate(token, certificate, { replace: options.force });
}
