import { existsSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { TokensmithError } from '../errors.js';
import { formatSerial } from '../formats/certificate.js';
import { buildCsr } from '../formats/csr.js';
import { checkOutput, makeDirectory } from '../formats/files.js';
import { parseKeyPairType } from '../formats/key-type.js';
import { parseName } from '../formats/name-syntax.js';
import { encodeName, formatName, type Name } from '../formats/name.js';
import type { PublicKey } from '../formats/public-key.js';
import { chooseAlgorithm, type Signer, type SigningOptions } from '../formats/signature.js';
import { quoted } from '../formats/text.js';
import type { ChangeOptions } from '../interaction.js';
import { listCertificates } from '../token/certificates.js';
import { storeCertificate } from '../token/edit/import-certificates.js';
import { checkGenerateKey, generateKey } from '../token/generate-key.js';
import { findKey, requirePublicKey, type TokenKey } from '../token/keys.js';
import type { ObjectSelector } from '../token/objects.js';
import { chooseMechanism, tokenSigner } from '../token/signer.js';
import { type Token, withToken } from '../token/token.js';
import { CA_FILES, hasAuthority, withAuthority } from './authority.js';
import { type CaInfo, describeAuthority } from './describe.js';
import { drafterFor, type DraftTerms } from './draft.js';
import type { CaAccess } from './key-access.js';
import { lintCertificate } from './lint/certificate.js';
import { refuseFindings } from './lint/findings.js';
import { subjectFindings } from './lint/names.js';
import { weakKeyFindings } from './lint/weak-keys.js';
import { rehearse, standInKey } from './rehearse.js';
import type { CaSettings } from './settings.js';
import { signCertificate } from './sign.js';
import { appendAudit, auditDigest } from './store/audit-log.js';
import { insertCaKey } from './store/ca-keys.js';
import { Store } from './store/store.js';
import { basicConstraints, type CaUrls, keyUsage } from './template/extension-values.js';
import { loadTemplate } from './template/load.js';
import { checkUrl } from './template/schema.js';

export interface InitCaOptions extends CaAccess, SigningOptions, ChangeOptions {
  /** The directory to make the CA in. */
  ca: string;
  subject: string | Name;
  /** The key on the token. With `generate`, the label and ID that the new key gets. */
  key?: ObjectSelector | undefined;
  /** The type of a key to generate. */
  generate?: string | undefined;
  /** An encrypted PEM key in place of a token. Only for a subordinate. */
  keyFile?: string | undefined;
  /** Write a request for another CA to sign, and do not self-sign. */
  subordinate?: boolean | undefined;
  /** For a root's own certificate. Default: `root`. */
  template?: string | undefined;
  days?: number | undefined;
  /** Go into the certificates that this CA issues. */
  urls?: CaUrls | undefined;
  /** Use a key that already has a certificate on the token, and replace that. */
  force?: boolean | undefined;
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
  else await withToken(options, (token) => foundOnToken(founding, token));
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
  const { crl = [], issuer = [], ocsp = [] } = options.urls ?? {};
  [...crl, ...issuer, ...ocsp].forEach(checkUrl);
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

function checkKey({ subject, rootTerms }: Founding, publicKey: PublicKey): void {
  if (rootTerms) rehearse(rootTerms, { publicKey, subject, alternativeNames: [] });
  else refuseFindings([...weakKeyFindings(publicKey), ...subjectFindings(subject)], 'The request');
}

async function foundOnFile(founding: Founding, keyFile: string): Promise<void> {
  const { options } = founding;
  const { keyFileSigner } = await import('./key-file.js');
  const signer = await keyFileSigner(keyFile, options.passphrase, options);
  checkKey(founding, signer.publicKey);
  // A key inside the directory moves with it.
  const inside = relative(options.ca, keyFile);
  if (!options.dryRun)
    await create(founding, signer, {
      keyFile: inside.startsWith('..') || isAbsolute(inside) ? resolve(keyFile) : inside,
    });
}

async function foundOnToken(founding: Founding, token: Token): Promise<void> {
  const { options } = founding;
  const key =
    options.generate === undefined
      ? await existingKey(founding, token)
      : await newKey(founding, token, options.generate);
  if (!key || options.dryRun) return;
  await create(founding, tokenSigner(token, key, options), { key: key.uri, module: token.info.module }, token);
}

async function existingKey(founding: Founding, token: Token): Promise<TokenKey> {
  const { options } = founding;
  const key = await findKey(token, options.key);
  const publicKey = requirePublicKey(key);
  checkKey(founding, tokenSigner(token, key, options).publicKey);
  const present = listCertificates(token).find(({ certificate }) => certificate.spki.equals(publicKey.spki));
  if (present && !options.force) {
    throw new TokensmithError(
      'OBJECT_EXISTS',
      `Key ${quoted(key.label)} already has a certificate, for ${formatName(present.certificate.subject)}`,
      {
        hint: 'Generate a key for this CA alone. If it is this CA, restore its directory. --force replaces the certificate on the token.',
      },
    );
  }
  if (key.extractable || !key.sensitive)
    options.onWarning?.(`Key ${quoted(key.label)} can be taken off the token by whoever has the PIN.`);
  return key;
}

async function newKey(founding: Founding, token: Token, type: string): Promise<TokenKey | undefined> {
  const { options } = founding;
  const standIn = standInKey(parseKeyPairType(type));
  checkKey(founding, standIn);
  chooseMechanism(token, chooseAlgorithm(standIn, options));
  const wanted = { type, label: options.key?.label ?? 'ca', id: options.key?.id, usage: ['sign' as const] };
  if (!options.dryRun) return generateKey(token, wanted);
  await checkGenerateKey(token, wanted);
  return undefined;
}

async function create(
  { options, subject: name, rootTerms }: Founding,
  signer: Signer,
  location: CaSettings,
  token?: Token,
): Promise<void> {
  const { publicKey, algorithm } = signer;
  const certificate =
    rootTerms &&
    (await signCertificate(
      lintCertificate(drafterFor(rootTerms)({ publicKey, subject: name, alternativeNames: [] }), undefined),
      signer,
    ));
  const subject = certificate?.subject ?? encodeName(name);
  // For an issuer that copies what a request asks for.
  const extensions = [basicConstraints(true, undefined), keyUsage(['digitalSignature', 'keyCertSign', 'cRLSign'])];
  const request = certificate ? undefined : await buildCsr(signer, { subject, extensions });
  const settings: CaSettings = {
    ...location,
    hash: algorithm.scheme === 'ed25519' ? undefined : (algorithm.hash as CaSettings['hash']),
    padding: publicKey.algorithm === 'rsa' ? (options.padding ?? 'pkcs1') : undefined,
    urls: options.urls,
  };

  makeDirectory(options.ca);
  Store.create(join(options.ca, CA_FILES.store), (store) => {
    insertCaKey(store, { publicKey, subject, settings, request, chain: certificate && [certificate] });
    const outputs = {
      serial: certificate && formatSerial(certificate.serial),
      certificate: certificate && auditDigest(certificate.der),
      request: request && auditDigest(request),
    };
    appendAudit(store, [
      {
        action: 'init',
        token: token?.info.serial,
        details: { subject: formatName(subject), key: auditDigest(publicKey.spki), ...outputs },
      },
    ]);
  });
  await withAuthority(options.ca, (ca) => {
    ca.writeFiles();
  });
  if (token && certificate) await storeCertificate(token, certificate, { replace: options.force });
}
