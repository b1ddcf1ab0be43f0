/** Keys leave the card and enter it only wrapped under its DKEK. */
import { deleteHsmFile, unwrapHsmKey, wrapHsmKey } from '../../../card/smartcard-hsm-writes.js';
import type { CardChannel } from '../../../card/channel.js';
import { Status, statusOf } from '../../../card/status.js';
import { TokensmithError } from '../../../errors.js';
import { certifiedKey, parseCertificate, readCertificate } from '../../../formats/certificate.js';
import { CHECK_VALUE_BYTES, wrapKey } from '../../../formats/dkek/key-blob.js';
import {
  decodeHsmBackup,
  describeHsmKey,
  encodeHsmBackup,
  type HsmKeyFiles,
  type KeyPlace,
  placeIn,
  publicKeyHolder,
  withPlace,
} from '../../../formats/dkek/key-files.js';
import { type InputSource, readInput } from '../../../formats/files.js';
import type { PrivateKeyFile } from '../../../formats/private-key.js';
import type { PublicKey } from '../../../formats/public-key.js';
import { quoted } from '../../../formats/text.js';
import { Tag } from '../../../formats/tlv.js';
import { checkSameDkek, dkekOfShares, requireDkek } from '../../dkek/shares.js';
import type { RestoreKeyOptions } from '../../edit/backup.js';
import type { ImportKeyOptions } from '../../edit/import-key.js';
import { checkRoom, type ObjectChange } from '../../edit/writes.js';
import { checkKeyIsNew, usageFor } from '../../key-settings.js';
import { findKey, type TokenKey } from '../../keys.js';
import { parseId } from '../../objects.js';
import { proveKey } from '../../prove-key.js';
import type { Token } from '../../token.js';
import { fileOf, keyReferences, readElement, referenceOf, replaceFile, withHsm } from './card.js';

const OBJECTS_OF_A_KEY = 3;

export async function backupKey(token: Token, key: TokenKey): Promise<Buffer> {
  requireDkek(token.info, `Key ${quoted(key.label)} cannot be backed up`);
  // A backup is proved by its certificate, so that must be right now.
  await proveKey(token, key);
  return withHsm(token.info, async (card) => {
    const reference = await referenceOf(card, key.id);
    return encodeHsmBackup({
      blob: await wrapHsmKey(card, reference),
      description: (await readElement(card, fileOf('keyDescription', reference))) ?? Buffer.alloc(0),
      companion: await readElement(card, fileOf('keyCertificate', reference)),
    });
  });
}

export async function restoreKey(token: Token, file: InputSource, options: RestoreKeyOptions): Promise<ObjectChange[]> {
  const input = readInput(file);
  const backup = decodeHsmBackup(input);
  const expected = options.certificate === undefined ? undefined : readCertificate(options.certificate);
  const certificate = backup.companion?.[0] === Tag.sequence ? parseCertificate(backup.companion) : expected;
  const [witness, original] = [expected ?? certificate, placeIn(backup.description)];
  const place = { label: options.label ?? original.label, id: parseId(options.id ?? original.id).toString('hex') };
  const publicKey = witness && certifiedKey(witness);
  requireDkek(token.info, `${input.source} cannot be restored`);
  checkSameDkek(token.info, backup.blob.toString('hex', 0, CHECK_VALUE_BYTES), `${input.source} was wrapped under`);
  await token.login();
  checkKeyIsNew(token, place, publicKey);
  checkRoom(token, OBJECTS_OF_A_KEY);
  const files = {
    ...backup,
    description: withPlace(backup.description, place),
    companion: certificate?.der ?? backup.companion,
  };
  if (!options.dryRun) await install(token, files, publicKey);
  const classes = ['private-key', 'public-key', ...(certificate ? ['certificate' as const] : [])] as const;
  return classes.map((objectClass) => ({ action: 'create', class: objectClass, ...place }));
}

export async function importKey(
  token: Token,
  file: PrivateKeyFile,
  settings: ImportKeyOptions & KeyPlace,
): Promise<void> {
  const { publicKey, certificate } = file;
  const dkek = await dkekOfShares(token.info, settings.dkek ?? {}, token.interaction);
  checkRoom(token, OBJECTS_OF_A_KEY);
  if (settings.dryRun) return;
  const description = describeHsmKey(publicKey, settings, usageFor(publicKey, settings.usage));
  await install(
    token,
    { blob: wrapKey(file, dkek), description, companion: certificate?.der ?? publicKeyHolder(publicKey) },
    publicKey,
  );
}

async function remove(card: CardChannel, reference: number): Promise<void> {
  for (const kind of ['key', 'keyDescription', 'keyCertificate'] as const)
    await deleteHsmFile(card, fileOf(kind, reference));
}

/** Ends with a test of the key against `expected`, or else its own public key. A key that fails is removed again. */
async function install(token: Token, files: HsmKeyFiles, expected: PublicKey | undefined): Promise<void> {
  await token.login();
  const reference = await withHsm(token.info, (card) => unwrap(card, files)).finally(() => token.reload());
  try {
    const key = await findKey(token, { id: placeIn(files.description).id });
    await proveKey(token, key);
    if (expected) await proveKey(token, { ...key, publicKey: expected });
  } catch (error) {
    await token.login();
    await withHsm(token.info, (card) => remove(card, reference));
    await token.reload();
    throw error;
  }
}

/** The description goes last: until it is there, OpenSC does not show the key. */
async function unwrap(card: CardChannel, { blob, description, companion }: HsmKeyFiles): Promise<number> {
  const taken = await keyReferences(card);
  let reference = 1;
  while (taken.includes(reference)) reference++;
  try {
    await deleteHsmFile(card, fileOf('keyDescription', reference));
    await unwrapHsmKey(card, reference, blob).catch(rejected);
    await replaceFile(card, fileOf('keyCertificate', reference), companion);
    await replaceFile(card, fileOf('keyDescription', reference), description);
    return reference;
  } catch (error) {
    // The first error is the one that explains what happened.
    await remove(card, reference).catch(() => undefined);
    throw error;
  }
}

function rejected(error: unknown): never {
  const status = statusOf(error);
  if (status === undefined || status === Status.noSpace || status === Status.securityNotSatisfied) throw error;
  throw new TokensmithError('DECRYPTION_FAILED', 'The card does not take the wrapped key', {
    hint: 'It was wrapped under another DKEK, or is damaged.',
    cause: error,
  });
}
