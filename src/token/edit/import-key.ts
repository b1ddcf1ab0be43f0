import { TokensmithError } from '../../errors.js';
import { certifies } from '../../formats/certificate.js';
import * as der from '../../formats/der.js';
import { formatKeyType, MIN_RSA_BITS } from '../../formats/key-type.js';
import { attributeValues, decodeName } from '../../formats/name.js';
import type { PrivateKeyFile } from '../../formats/private-key.js';
import { privateNumbers } from '../../formats/private-numbers.js';
import { type PublicKey, samePublicKey } from '../../formats/public-key.js';
import { printable, quoted } from '../../formats/text.js';
import { listCertificates } from '../certificates.js';
import { ck } from '../constants.js';
import { checkKeyFits, checkSameLabel, requireAbility } from '../devices/limits.js';
import type { DkekOptions } from '../dkek/shares.js';
import { checkCanUse, checkKeyIsNew, keyPairAttributes, type KeySettings, usageFor } from '../key-settings.js';
import { findKey, findKeyByPublicKey } from '../keys.js';
import { checkLabel, findObjects, parseId, type TokenObject } from '../objects.js';
import { acceptKey } from '../prove-key.js';
import { curveParameters, readPublicKey } from '../public-keys.js';
import type { Attributes } from '../session.js';
import type { Token } from '../token.js';
import { derivedId } from './ids.js';
import { certificateWrite, chainWrites } from './import-certificates.js';
import { carryOut, changeOf, type EditOptions, type ObjectChange, type Write } from './writes.js';

export interface ImportKeyOptions extends Omit<KeySettings, 'label'>, EditOptions {
  /** Default: the name in the PKCS#12, or else the common name of its certificate, or else "Private Key". */
  label?: string | undefined;
  /** Default: the key's. */
  certificateLabel?: string | undefined;
  /** Leave out the CA certificates that come with it. */
  withoutChain?: boolean | undefined;
  /** Let the file's certificate take the place of one that the key has on the token. */
  replaceCertificate?: boolean | undefined;
  /** For a Nitrokey HSM: all shares of its DKEK, under which the key is wrapped. */
  dkek?: DkekOptions | undefined;
}

const KEY_TYPES = { rsa: ck.CKK_RSA, ec: ck.CKK_EC, ed25519: ck.CKK_EC_EDWARDS };

/** The attributes that say which public key an object is. */
export function publicAttributes(key: PublicKey): Attributes {
  const numbers =
    key.algorithm === 'rsa'
      ? { CKA_MODULUS: key.modulus, CKA_PUBLIC_EXPONENT: key.exponent }
      : { CKA_EC_PARAMS: curveParameters(key), CKA_EC_POINT: der.octetString(key.keyBytes) };
  return { CKA_KEY_TYPE: KEY_TYPES[key.algorithm], ...numbers };
}

function secretAttributes({ key, publicKey }: PrivateKeyFile): Attributes {
  const numbers = privateNumbers(key, publicKey);
  const shared = { ...publicAttributes(publicKey), CKA_EC_POINT: undefined };
  if ('value' in numbers) return { ...shared, CKA_VALUE: numbers.value };
  return {
    ...shared,
    CKA_PRIVATE_EXPONENT: numbers.d,
    CKA_PRIME_1: numbers.p,
    CKA_PRIME_2: numbers.q,
    CKA_EXPONENT_1: numbers.dp,
    CKA_EXPONENT_2: numbers.dq,
    CKA_COEFFICIENT: numbers.qInverse,
  };
}

/** The checks that need no login, so that they can run on a blank token. */
export function checkCanImport(token: Token, { publicKey, source }: PrivateKeyFile, options: ImportKeyOptions): void {
  if (options.label !== undefined) checkLabel(options.label);
  requireAbility(token.device, 'import keys');
  checkKeyFits(token.device, publicKey, options);
  checkCanUse(token, publicKey, usageFor(publicKey, options.usage));
  if (publicKey.algorithm === 'rsa' && publicKey.bits < MIN_RSA_BITS) {
    token.interaction.onWarning?.(`${source} is a weak key (${formatKeyType(publicKey)}). Keep it only for old data.`);
  }
}

function defaultLabel({ name, certificate }: PrivateKeyFile): string {
  const commonName = certificate && attributeValues(decodeName(certificate.subject), 'CN').at(-1);
  return printable(name ?? commonName ?? '').slice(0, 64) || 'Private Key';
}

/** Stores a key with its public key and certificates, and tests it. What is there already stays, so it can be run again. */
export async function importKey(
  token: Token,
  file: PrivateKeyFile,
  options: ImportKeyOptions = {},
): Promise<ObjectChange[]> {
  checkCanImport(token, file, options);
  const { publicKey, certificate } = file;
  const givenId = options.id === undefined ? undefined : parseId(options.id).toString('hex');
  const present = await findKeyByPublicKey(token, publicKey);
  if (present && ((givenId ?? present.id) !== present.id || (options.label ?? present.label) !== present.label)) {
    const problem = `This key is on ${token.name} already, as ${quoted(present.label)} with ID ${present.id}`;
    throw new TokensmithError('OBJECT_EXISTS', problem, { hint: 'Use that one, or relabel it.' });
  }
  const id = present?.id ?? givenId ?? companionOf(token, publicKey)?.id ?? derivedId(token, publicKey);
  const settings = { ...options, id, label: present?.label ?? options.label ?? defaultLabel(file) };
  if (!present) checkKeyIsNew(token, { id, label: settings.allowSameLabel ? undefined : settings.label }, publicKey);

  const { label } = settings;
  const pair = keyPairAttributes(publicKey, settings, Buffer.from(id, 'hex'));
  const subject = { CKA_SUBJECT: certificate?.subject };
  const attributes = { ...pair.privateKey, ...subject, ...secretAttributes(file) };
  // The public key goes first: without it, an EC key could not be recognised after a stop.
  const writes: Write[] = [
    publicKeyWrite(token, publicKey, { id, label: options.publicLabel ?? label }, { ...pair.publicKey, ...subject }),
    present ? { ...present, action: 'keep' } : { action: 'create', class: 'private-key', label, id, attributes },
  ];
  if (certificate) {
    checkSameLabel(token.device, label, options.certificateLabel);
    const place = { id: id || undefined, label: options.certificateLabel ?? label };
    writes.push(certificateWrite(token, certificate, { ...place, replace: options.replaceCertificate }));
  }
  if (!options.withoutChain) writes.push(...chainWrites(token, file.chain, writes));
  const driver = present ? undefined : await token.device.driver?.();
  if (driver) {
    await driver.importKey(token, file, settings);
    // Now that the key is there, this stores what is left: its chain.
    if (!options.dryRun) await importKey(token, file, options);
    return writes.map(changeOf);
  }
  return carryOut(token, writes, options, async () => {
    if (!present) await acceptKey(token, await findKey(token, { id }), settings);
  });
}

function publicObjectsOf(token: Token, key: PublicKey, id?: string): TokenObject[] {
  return findObjects(token, 'public-key', { id: id === '' ? undefined : id }).filter(({ handle }) => {
    const other = readPublicKey(token.session, handle);
    return other !== undefined && samePublicKey(other, key);
  });
}

/** A certificate or public key that was stored before its private key, whose ID that key then takes. */
function companionOf(token: Token, key: PublicKey): TokenObject | undefined {
  const certificates = listCertificates(token).filter(({ certificate }) => certifies(certificate, key));
  return [...certificates, ...publicObjectsOf(token, key)].find(({ id }) => id !== '');
}

export function publicKeyWrite(
  token: Token,
  key: PublicKey,
  place: Pick<TokenObject, 'id' | 'label'>,
  attributes: Attributes,
): Write {
  const [present] = publicObjectsOf(token, key, place.id);
  if (present) return { ...present, action: 'keep' };
  return { ...place, action: 'create', class: 'public-key', attributes: { ...attributes, ...publicAttributes(key) } };
}

/** Stores a public key by itself, under the ID of its private key or certificate if the token has one. */
export async function importPublicKey(
  token: Token,
  key: PublicKey,
  options: Pick<ImportKeyOptions, 'label' | 'id' | 'usage' | 'dryRun'> = {},
): Promise<ObjectChange[]> {
  const own = (await findKeyByPublicKey(token, key)) ?? companionOf(token, key);
  const id = parseId(options.id ?? ((own?.id ?? '') || derivedId(token, key)));
  const place = { id: id.toString('hex'), label: options.label ?? ((own?.label ?? '') || 'Public Key') };
  checkLabel(place.label);
  if (place.id !== own?.id) checkKeyIsNew(token, { id: place.id }, key);
  const { publicKey } = keyPairAttributes(key, { ...options, ...place }, id);
  const write = publicKeyWrite(token, key, place, publicKey);
  if (write.action !== 'keep') requireAbility(token.device, 'store a public key by itself');
  return carryOut(token, [write], options);
}
