/** The key that a CA starts with, or rolls over to. */
import { isAbsolute, relative, resolve } from 'node:path';
import { TokensmithError } from '../errors.js';
import { certifies } from '../formats/certificate.js';
import { parseKeyPairType } from '../formats/key-type.js';
import { formatName, type Name } from '../formats/name.js';
import type { PublicKey } from '../formats/public-key.js';
import { chooseAlgorithm, type Signer, type SigningOptions } from '../formats/signature.js';
import { quoted } from '../formats/text.js';
import type { ChangeOptions } from '../interaction.js';
import { listCertificates } from '../token/certificates.js';
import { NO_BACKUP } from '../token/dkek/shares.js';
import { checkGenerateKey, generateKey } from '../token/generate-key.js';
import { findKey, requirePublicKey, type TokenKey } from '../token/keys.js';
import type { ObjectSelector } from '../token/objects.js';
import { chooseMechanism, tokenSigner } from '../token/signer.js';
import type { Token } from '../token/token.js';
import { refuseFindings } from './lint/findings.js';
import { subjectFindings } from './lint/names.js';
import { weakKeyFindings } from './lint/weak-keys.js';
import { standInKey } from './rehearse.js';
import type { CaSettings } from './settings.js';
import type { CaUrls } from './template/extension-values.js';

export interface KeyChoice {
  /** The key on the token. With `generate`, the label and ID that the new key gets. */
  key?: ObjectSelector | undefined;
  /** The type of a key to generate. */
  generate?: string | undefined;
  /** Use a key that already has a certificate on the token, and replace that. */
  force?: boolean | undefined;
}

type Options = KeyChoice & SigningOptions & ChangeOptions;

export function lintCaKey(publicKey: PublicKey, subject: Name): void {
  refuseFindings([...weakKeyFindings(publicKey), ...subjectFindings(subject)], "The CA's certificate");
}

/** `check` sees the key, or a stand-in for it, before anything is written. A dry run that would generate gives nothing. */
export async function obtainKey(
  token: Token,
  options: Options,
  subject: Name,
  check: (publicKey: PublicKey) => void,
): Promise<{ signer: Signer; location: CaSettings } | undefined> {
  const checkAll = (publicKey: PublicKey): void => {
    lintCaKey(publicKey, subject);
    check(publicKey);
    chooseMechanism(token, chooseAlgorithm(publicKey, options));
  };
  if (token.info.dkek?.shares === 0) options.onWarning?.(NO_BACKUP);
  const key = await (options.generate === undefined
    ? existingKey(token, options, checkAll)
    : newKey(token, options, options.generate, checkAll));
  return key && { signer: tokenSigner(token, key, options), location: { key: key.uri, module: token.info.module } };
}

async function existingKey(token: Token, options: Options, check: (publicKey: PublicKey) => void): Promise<TokenKey> {
  const key = await findKey(token, options.key);
  const publicKey = requirePublicKey(key);
  check(publicKey);
  const present = listCertificates(token).find(({ certificate }) => certifies(certificate, publicKey));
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

async function newKey(
  token: Token,
  options: Options,
  type: string,
  check: (publicKey: PublicKey) => void,
): Promise<TokenKey | undefined> {
  check(standInKey(parseKeyPairType(type)));
  const wanted = { type, label: options.key?.label ?? 'ca', id: options.key?.id, usage: ['sign' as const] };
  if (!options.dryRun) return generateKey(token, wanted);
  await checkGenerateKey(token, wanted);
  return undefined;
}

/** A key inside the directory moves with it. */
export function keyFileLocation(dir: string, keyFile: string): CaSettings {
  const inside = relative(dir, keyFile);
  return { keyFile: inside.startsWith('..') || isAbsolute(inside) ? resolve(keyFile) : inside };
}

export function settingsFor({ algorithm }: Signer, location: CaSettings, urls: CaUrls | undefined): CaSettings {
  const padding = { 'rsa-pkcs1': 'pkcs1', 'rsa-pss': 'pss', ecdsa: undefined, ed25519: undefined } as const;
  return {
    ...location,
    hash: algorithm.scheme === 'ed25519' ? undefined : (algorithm.hash as CaSettings['hash']),
    padding: padding[algorithm.scheme],
    urls: Object.keys(urls ?? {}).length > 0 ? urls : undefined,
  };
}
