/** Backups by PKCS#11 wrapping. The key itself is never in the clear outside a token. */
import { randomBytes, scryptSync } from 'node:crypto';
import { isTokensmithError, TokensmithError } from '../../errors.js';
import { certifies, parseCertificate, readCertificate } from '../../formats/certificate.js';
import { type InputSource, readInput } from '../../formats/files.js';
import { isSecretKeyType, parseKeyType, type SecretKeyType } from '../../formats/key-type.js';
import { parsePublicKey } from '../../formats/public-key.js';
import { quoted } from '../../formats/text.js';
import { malformed } from '../../formats/tlv.js';
import { requiredSecret, type Secret } from '../../interaction.js';
import { listCertificates } from '../certificates.js';
import { ck } from '../constants.js';
import { requireAbility } from '../devices/limits.js';
import { checkKeyIsNew, keyPairAttributes } from '../key-settings.js';
import { findKey, requirePublicKey, type TokenKey } from '../keys.js';
import { parseId } from '../objects.js';
import { acceptKey, failedTest } from '../prove-key.js';
import { writeNote } from '../record/notes.js';
import { hasReturnCode } from '../return-codes.js';
import type { Handle } from '../session.js';
import { requireUsage } from '../signer.js';
import type { Token } from '../token.js';
import { decodeKeyBackup, encodeKeyBackup, type KeyBackup } from './backup-file.js';
import { certificateWrite } from './import-certificates.js';
import { publicAttributes, publicKeyWrite } from './import-key.js';
import { checkValueOf, secretKeyAttributes } from './secret-keys.js';
import { carryOut, type EditOptions, type ObjectChange, withRollback, type Write } from './writes.js';

export interface BackupOptions {
  /** The wrapping key is derived from it. */
  passphrase?: Secret | undefined;
  /** In place of a passphrase: the label of an AES key on the token that has the usage `unwrap`. */
  wrapKey?: string | undefined;
}

export interface RestoreKeyOptions extends BackupOptions, EditOptions {
  /** Default: those that the key had. */
  label?: string | undefined;
  id?: string | undefined;
  /** A certificate that the key must belong to, such as that of its CA. */
  certificate?: InputSource | undefined;
}

const WRAP = ck.CKM_AES_KEY_WRAP_PAD;
/** These belong to the backup's version. They are not stored, so a file cannot ask for an endless computation. */
const SCRYPT = { N: 2 ** 16, r: 8, p: 2, maxmem: 128 * 1024 * 1024 };
const MIN_PASSPHRASE_LENGTH = 8;

async function withWrappingKey<T>(
  token: Token,
  source: { wrapKey: string } | { passphrase: string; salt: Buffer },
  work: (handle: Handle) => T,
): Promise<T> {
  if ('wrapKey' in source) {
    const key = await findKey(token, { label: source.wrapKey });
    requireUsage(key, 'unwrap');
    return work(key.handle);
  }
  return token.session.withWrappingKey(scryptSync(source.passphrase.normalize('NFC'), source.salt, 32, SCRYPT), work);
}

function checkCanWrap(token: Token): void {
  requireAbility(token.device, 'back up keys');
  if (token.mechanism(WRAP, ck.CKF_WRAP)) return;
  throw new TokensmithError('NOT_SUPPORTED', `The ${token.name} cannot wrap keys: it lacks CKM_AES_KEY_WRAP_PAD`, {
    hint: 'Use the backup tool of its maker.',
  });
}

export async function newPassphrase(secret: Secret | undefined, noun: string): Promise<string> {
  const request = { description: `passphrase of the ${noun}`, option: 'passphrase', isNew: true };
  const passphrase = await requiredSecret(secret, request);
  if (passphrase.length >= MIN_PASSPHRASE_LENGTH) return passphrase;
  throw new TokensmithError(
    'INVALID_INPUT',
    `A ${noun}'s passphrase needs at least ${MIN_PASSPHRASE_LENGTH} characters`,
    {
      hint: 'Whoever gets the file can guess at it without limit.',
    },
  );
}

/** The content of a backup file, with the key's settings and certificates. */
export async function backupKey(token: Token, key: TokenKey, options: BackupOptions = {}): Promise<Buffer> {
  if (token.device.driver) return (await token.device.driver()).backupKey(token, key);
  checkCanWrap(token);
  if (!key.extractable) {
    throw new TokensmithError('NOT_SUPPORTED', `Key ${quoted(key.label)} may never leave the token`, {
      hint: 'Only a key that was created with --extractable can be backed up, and that cannot be changed later.',
    });
  }
  const { wrapKey } = options;
  const isSecret = key.class === 'secret-key';
  const spki = isSecret ? undefined : requirePublicKey(key).spki;
  const source =
    wrapKey === undefined
      ? { passphrase: await newPassphrase(options.passphrase, 'backup'), salt: randomBytes(16) }
      : { wrapKey };
  return encodeKeyBackup({
    ...key,
    spki,
    checkValue: isSecret ? checkValueOf(token, key) : undefined,
    certificates: key.id ? listCertificates(token, { id: key.id }).map(({ certificate }) => certificate.der) : [],
    salt: source.salt,
    wrappedBy: wrapKey,
    wrapped: await withWrappingKey(token, source, (handle) => token.session.wrap(WRAP, handle, key.handle)),
  });
}

/** Unwraps a backup, and ends with a test of the key. A key that fails it is removed again. */
export async function restoreKey(
  token: Token,
  file: InputSource,
  options: RestoreKeyOptions = {},
): Promise<ObjectChange[]> {
  if (token.device.driver) return (await token.device.driver()).restoreKey(token, file, options);
  const expected = options.certificate === undefined ? undefined : readCertificate(options.certificate);
  const input = readInput(file);
  const backup = decodeKeyBackup(input);
  checkCanWrap(token);
  const publicKey = backup.spki && parsePublicKey(backup.spki);
  if (expected && !(publicKey && certifies(expected, publicKey))) {
    throw new TokensmithError('KEY_MISMATCH', `The key in ${input.source} is not that of the certificate`);
  }
  const idBytes = parseId(options.id ?? (backup.id || randomBytes(20).toString('hex')));
  const place = { id: idBytes.toString('hex'), label: options.label ?? backup.label };
  const settings = { ...place, usage: backup.usage, alwaysAuthenticate: backup.alwaysAuthenticate, extractable: true };
  const source = await wrappingOf(backup, input.source, options);
  await token.login();
  checkKeyIsNew(token, place, publicKey);

  const pair = publicKey && keyPairAttributes(publicKey, settings, idBytes);
  const attributes = publicKey
    ? { ...pair?.privateKey, CKA_CLASS: ck.CKO_PRIVATE_KEY, CKA_KEY_TYPE: publicAttributes(publicKey).CKA_KEY_TYPE }
    : {
        ...secretKeyAttributes(secretType(backup), settings, idBytes),
        CKA_CLASS: ck.CKO_SECRET_KEY,
      };
  const writes: Write[] = [
    { ...place, action: 'create', class: publicKey ? 'private-key' : 'secret-key' },
    ...(publicKey && pair ? [publicKeyWrite(token, publicKey, place, pair.publicKey)] : []),
    ...backup.certificates.map((der) => certificateWrite(token, parseCertificate(der), place)),
  ];
  // A dry run unwraps into the session alone, which proves the passphrase and leaves nothing.
  const handle = await withWrappingKey(token, source, (wrapping) => {
    try {
      return token.session.unwrap(WRAP, wrapping, backup.wrapped, { ...attributes, CKA_TOKEN: !options.dryRun });
    } catch (error) {
      throw doesNotUnwrap(error, input.source, backup);
    }
  });
  if (options.dryRun) token.session.destroy(handle);
  return withRollback(token, [handle], () =>
    carryOut(token, writes, options, async () => {
      const key = await findKey(token, place);
      if (publicKey) await acceptKey(token, { ...key, publicKey }, settings);
      else if (backup.checkValue && !checkValueOf(token, key)?.equals(backup.checkValue)) throw failedTest(key);
      if (key.type === 'aes' && backup.type !== 'aes') await writeNote(token, key, { bits: secretType(backup).bits });
    }),
  );
}

function secretType({ type }: KeyBackup): SecretKeyType {
  const parsed = parseKeyType(type === 'aes' ? 'aes:256' : type);
  if (isSecretKeyType(parsed)) return parsed;
  throw malformed('the backup of a key pair lacks its public key');
}

async function wrappingOf(
  { salt, wrappedBy = '' }: KeyBackup,
  source: string,
  options: BackupOptions,
): Promise<Parameters<typeof withWrappingKey>[1]> {
  if (!salt) return { wrapKey: options.wrapKey ?? wrappedBy };
  const request = { description: `passphrase of ${source}`, option: 'passphrase' };
  return { salt, passphrase: await requiredSecret(options.passphrase, request) };
}

/** SoftHSM2 answers a failed integrity check with CKR_GENERAL_ERROR. */
function doesNotUnwrap(error: unknown, source: string, { salt }: KeyBackup): unknown {
  if (!isTokensmithError(error, 'DECRYPTION_FAILED') && !hasReturnCode(error, 'CKR_GENERAL_ERROR')) return error;
  const hint = 'If it is certainly right, the file is damaged.';
  return salt
    ? new TokensmithError('PASSPHRASE_INCORRECT', `The passphrase of ${source} is wrong`, { hint })
    : new TokensmithError('DECRYPTION_FAILED', `${source} was wrapped under another key`, { hint });
}
