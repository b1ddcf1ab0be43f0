/** The objects of a token, as the entries of PKCS#15's directories. */
import * as der from '../formats/der.js';
import type { PublicKey } from '../formats/public-key.js';
import { ck } from '../token/constants.js';
import type { TokenKey } from '../token/keys.js';
import type { TokenObject } from '../token/objects.js';
import type { PinStatus } from '../token/pins/status.js';
import type { ObjectNote } from '../token/record/model.js';
import { SO_AUTH_ID } from '../token/record/model.js';
import type { Token } from '../token/token.js';
import {
  ACCESS_FLAGS,
  type AlgorithmInfo,
  type AsymmetricKeyObject,
  type CommonKey,
  type ObjectValue,
  type PinObject,
  USAGE_FLAGS,
} from './model.js';

const NO_PARAMETERS = der.NULL.toString('hex');

/** PKCS#15 has no type for AES. A generic key refers to one of these in TokenInfo. */
export const AES_ALGORITHMS: (AlgorithmInfo & { bits: number })[] = [
  [128, '2.16.840.1.101.3.4.1.1'] as const,
  [192, '2.16.840.1.101.3.4.1.21'] as const,
  [256, '2.16.840.1.101.3.4.1.41'] as const,
].map(([bits, oid], index) => ({
  bits,
  oid,
  reference: index + 1,
  mechanism: ck.CKM_AES_ECB,
  parameters: NO_PARAMETERS,
  operations: ['encipher', 'decipher'],
}));

/** What a served card computes. OpenSC reads its abilities from these. */
export const KEY_PAIR_ALGORITHMS: AlgorithmInfo[] = [
  {
    reference: 4,
    mechanism: ck.CKM_RSA_X_509,
    parameters: NO_PARAMETERS,
    operations: ['computeSignature', 'decipher'],
  },
  { reference: 5, mechanism: ck.CKM_ECDSA, parameters: NO_PARAMETERS, operations: ['computeSignature'] },
];

/** Every PIN goes to the card padded to this length, so that two in one command can be told apart. */
const LONGEST_PIN = 64;

const PUBLIC_USAGES = [
  ['CKA_ENCRYPT', 'encrypt'],
  ['CKA_WRAP', 'wrap'],
  ['CKA_VERIFY', 'verify'],
  ['CKA_DERIVE', 'derive'],
] as const;

/** One for each PIN, and for each PUK that was given an auth ID. References count from 1 in this order. */
export function pinEntries(pins: readonly PinStatus[], path: string): PinObject[] {
  return pins
    .filter(({ authId }) => authId !== undefined)
    .map(({ kind, authId = '', label, rule, state }, index): PinObject => {
      const puk = pins.find((other) => other.unblocks === authId);
      const maxLength = Math.min(rule.maxLength ?? LONGEST_PIN, LONGEST_PIN);
      const isPuk = kind.endsWith('puk');
      const canBeUnblocked = puk !== undefined || (kind === 'pin' && pins.some((other) => other.authId === SO_AUTH_ID));
      const flags = {
        caseSensitive: true,
        local: kind === 'pin',
        unblockDisabled: !canBeUnblocked,
        initialized: state !== 'not-set',
        needsPadding: true,
        unblockingPin: isPuk,
        soPin: kind.startsWith('so'),
      };
      return {
        type: 'pin',
        label,
        flags: ['private', 'modifiable'],
        authId: puk?.authId,
        id: authId,
        pinFlags: (Object.keys(flags) as (keyof typeof flags)[]).filter((flag) => flags[flag]),
        encoding: rule.characters === 'digits' ? 'ascii-numeric' : 'utf8',
        minLength: rule.minLength ?? 0,
        storedLength: LONGEST_PIN,
        maxLength,
        reference: index + 1,
        padding: '00',
        path: { path },
      };
    });
}

function shapeOf(key: PublicKey | undefined): Pick<AsymmetricKeyObject, 'type' | 'bits'> {
  if (key?.algorithm === 'rsa') return { type: 'rsa', bits: key.bits };
  return key?.algorithm === 'ec' ? { type: 'ec', bits: key.curve.bits } : { type: 'generic' };
}

export function commonKeyEntry(
  key: TokenKey,
  authId: string | undefined,
  note: ObjectNote,
  value: ObjectValue,
): CommonKey {
  const access = {
    sensitive: key.sensitive,
    extractable: key.extractable,
    alwaysSensitive: key.sensitive && key.generatedOnToken,
    neverExtractable: key.neverExtractable,
    local: key.generatedOnToken,
  };
  return {
    label: key.label,
    flags: ['private', 'modifiable'],
    authId,
    userConsent: note.userConsent ?? (key.alwaysAuthenticate ? 1 : undefined),
    id: key.id,
    usage: USAGE_FLAGS.filter((flag) =>
      flag === 'nonRepudiation' ? note.nonRepudiation : key.usage.some((use) => use === flag),
    ),
    native: true,
    access: ACCESS_FLAGS.filter((flag) => access[flag]),
    value,
  };
}

export function privateKeyEntry(key: TokenKey, common: CommonKey): AsymmetricKeyObject {
  return { ...common, ...shapeOf(key.publicKey) };
}

export function publicKeyEntry(
  token: Token,
  object: TokenObject,
  key: PublicKey,
  value: ObjectValue,
): AsymmetricKeyObject {
  const usage = PUBLIC_USAGES.flatMap(([attribute, flag]) =>
    token.session.readFlag(object.handle, attribute) ? [flag] : [],
  );
  const { type, bits } = shapeOf(key);
  return {
    type,
    label: object.label,
    flags: ['modifiable'],
    id: object.id,
    usage,
    native: false,
    bits: type === 'rsa' ? bits : undefined,
    value,
  };
}
