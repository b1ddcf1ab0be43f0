/** One private-key operation on input that the caller prepared, as a smart card offers it. */
import type { Mechanism } from 'pkcs11js';
import { isTokensmithError, TokensmithError } from '../../errors.js';
import { formatKeyType } from '../../formats/key-type.js';
import type { PublicKey } from '../../formats/public-key.js';
import {
  blockCapacity,
  type EncryptionPadding,
  fillBlock,
  isBlockFor,
  type Oaep,
  padForSigning,
  type RsaKey,
  signedBlock,
  unpadOaep,
  unpadSigned,
} from '../../formats/rsa-padding.js';
import { faultySignature } from '../../formats/signed.js';
import { verifySignature } from '../../formats/signature.js';
import { quoted } from '../../formats/text.js';
import { ck, mechanismName } from '../constants.js';
import { requirePublicKey, type TokenKey } from '../keys.js';
import { hasReturnCode } from '../return-codes.js';
import { allowedMechanisms, fitToCurve, HASH_MECHANISMS, requireUsage } from '../signer.js';
import type { Token } from '../token.js';

export type RawPadding = EncryptionPadding | { scheme: 'none' };

const PURPOSES = { sign: ck.CKF_SIGN, decrypt: ck.CKF_DECRYPT };
type Operation = keyof typeof PURPOSES;

/** How modules say that a padding is wrong. SoftHSM2 uses the first. */
const BAD_PADDING = ['CKR_GENERAL_ERROR', 'CKR_FUNCTION_FAILED', 'CKR_DATA_INVALID'];

function offers(token: Token, key: TokenKey, operation: Operation, mechanism: number): boolean {
  const isAllowed = allowedMechanisms(token, key)?.includes(mechanism) ?? true;
  return isAllowed && token.mechanism(mechanism, PURPOSES[operation]) !== undefined;
}

async function perform(
  token: Token,
  key: TokenKey,
  operation: Operation,
  mechanism: Mechanism,
  data: Buffer,
): Promise<Buffer> {
  if (!offers(token, key, operation, mechanism.mechanism)) {
    throw new TokensmithError(
      'NOT_SUPPORTED',
      `The ${token.name} cannot ${operation} this way: it does not offer ${mechanismName(mechanism.mechanism)} for key ${quoted(key.label)}`,
      { hint: 'Choose another padding, hash or key. `tokensmith token show` lists what the token offers.' },
    );
  }
  const authorize = key.alwaysAuthenticate ? await token.authorizer() : undefined;
  return token.session[operation](key.handle, mechanism, data, authorize);
}

/**
 * RSA signs a DigestInfo with `pkcs1`, and a block that is padded already with `none`.
 * ECDSA signs a hash and gives `r || s`. Ed25519 signs the message itself.
 */
export async function signRaw(
  token: Token,
  key: TokenKey,
  input: Buffer,
  padding: 'pkcs1' | 'none' = 'pkcs1',
): Promise<Buffer> {
  const publicKey = requirePublicKey(key);
  requireUsage(key, 'sign');
  if (publicKey.algorithm === 'rsa') return signBlock(token, key, publicKey, blockToSign(publicKey, input, padding));
  if (publicKey.algorithm === 'ec') {
    if (input.length === 0) throw new TokensmithError('INVALID_INPUT', 'The hash to sign is empty');
    return perform(token, key, 'sign', { mechanism: ck.CKM_ECDSA }, fitToCurve(input, publicKey));
  }
  const signature = await perform(token, key, 'sign', { mechanism: ck.CKM_EDDSA }, input);
  if (await verifySignature(publicKey, { scheme: 'ed25519' }, input, signature)) return signature;
  throw faultySignature();
}

function blockToSign(key: RsaKey, input: Buffer, padding: 'pkcs1' | 'none'): Buffer {
  if (padding === 'none') {
    if (isBlockFor(key, input)) return input;
    const problem =
      input.length === key.modulus.length
        ? 'a number below the modulus'
        : `exactly ${key.modulus.length} bytes long, and it has ${input.length}`;
    throw new TokensmithError('INVALID_INPUT', `Without padding the input must be ${problem}`, {
      hint: 'Ask for PKCS#1 padding with --pkcs1.',
    });
  }
  const capacity = blockCapacity(key, { scheme: 'pkcs1' });
  if (input.length > 0 && input.length <= capacity) return padForSigning(key, input);
  throw new TokensmithError('INVALID_INPUT', `This key signs 1 to ${capacity} bytes, not ${input.length}`, {
    hint: 'Give it a hash. `tokensmith sign` signs whole files.',
  });
}

async function signBlock(token: Token, key: TokenKey, publicKey: RsaKey, block: Buffer): Promise<Buffer> {
  // Many tokens have no raw RSA, and every one pads for itself.
  const content = offers(token, key, 'sign', ck.CKM_RSA_PKCS) ? unpadSigned(publicKey, block) : undefined;
  const mechanism = content ? ck.CKM_RSA_PKCS : ck.CKM_RSA_X_509;
  const signature = fillBlock(publicKey, await perform(token, key, 'sign', { mechanism }, content ?? block));
  if (signedBlock(publicKey, signature)?.equals(block)) return signature;
  throw faultySignature();
}

export function requireRsa(key: PublicKey, name: string): RsaKey {
  if (key.algorithm === 'rsa') return key;
  throw new TokensmithError(
    'UNSUPPORTED_ALGORITHM',
    `Encryption needs an RSA key, and ${name} is ${formatKeyType(key)}`,
    { hint: 'Make one with `tokensmith key generate rsa:3072 --label NAME`.' },
  );
}

/** Decrypts one RSA block. */
export async function decryptRaw(token: Token, key: TokenKey, block: Buffer, padding: RawPadding): Promise<Buffer> {
  const plaintext = await tryDecrypt(token, key, block, padding);
  if (plaintext) return plaintext;
  throw new TokensmithError('DECRYPTION_FAILED', `The data cannot be decrypted with key ${quoted(key.label)}`, {
    hint: 'Check that it is for this key, and that the padding and the hash are those it was encrypted with.',
  });
}

/** As `decryptRaw`, with `undefined` for a block that is not for this key and padding, whatever is wrong with it. */
export async function tryDecrypt(
  token: Token,
  key: TokenKey,
  block: Buffer,
  padding: RawPadding,
): Promise<Buffer | undefined> {
  const publicKey = requireRsa(requirePublicKey(key), `key ${quoted(key.label)}`);
  requireUsage(key, 'decrypt');
  if (block.length !== publicKey.modulus.length) {
    throw new TokensmithError(
      'INVALID_INPUT',
      `Key ${quoted(key.label)} decrypts blocks of ${publicKey.modulus.length} bytes, not ${block.length}`,
      { hint: 'Check that the input is whole, in binary, and for this key.' },
    );
  }
  if (!isBlockFor(publicKey, block)) return undefined;
  const decrypt = (mechanism: Mechanism): Promise<Buffer> => perform(token, key, 'decrypt', mechanism, block);
  const unpadded = async (): Promise<Buffer> => fillBlock(publicKey, await decrypt({ mechanism: ck.CKM_RSA_X_509 }));
  try {
    if (padding.scheme === 'none') return await unpadded();
    if (padding.scheme === 'pkcs1') return await decrypt({ mechanism: ck.CKM_RSA_PKCS });
    // SoftHSM2 2.6 passes over a label without a word.
    if (padding.label?.length && offers(token, key, 'decrypt', ck.CKM_RSA_X_509))
      return unpadOaep(await unpadded(), padding);
    return await decrypt(oaepMechanism(padding)).catch(async (error: unknown) => {
      // SoftHSM2 knows OAEP with SHA-1 only, and says so only when it is asked for another hash.
      if (!isTokensmithError(error, 'NOT_SUPPORTED') || !offers(token, key, 'decrypt', ck.CKM_RSA_X_509)) throw error;
      return unpadOaep(await unpadded(), padding);
    });
  } catch (error) {
    const isBadPadding = isTokensmithError(error, 'DECRYPTION_FAILED') || hasReturnCode(error, ...BAD_PADDING);
    if (isBadPadding && padding.scheme !== 'none') return undefined;
    throw error;
  }
}

function oaepMechanism({ hash, maskHash = hash, label }: Oaep): Mechanism {
  const parameter = {
    type: ck.CK_PARAMS_RSA_OAEP,
    hashAlg: HASH_MECHANISMS[hash].hash,
    mgf: HASH_MECHANISMS[maskHash].mgf,
    source: ck.CKZ_DATA_SPECIFIED,
    ...(label?.length ? { sourceData: label } : {}),
  };
  return { mechanism: ck.CKM_RSA_PKCS_OAEP, parameter };
}
