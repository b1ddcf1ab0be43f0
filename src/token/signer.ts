import { createHash } from 'node:crypto';
import type { Mechanism } from 'pkcs11js';
import { TokensmithError } from '../errors.js';
import { coordinateBytes } from '../formats/key-type.js';
import type { PublicKey } from '../formats/public-key.js';
import {
  type AnyHash,
  chooseAlgorithm,
  digestInfo,
  ecdsaToDer,
  formatAlgorithm,
  type SignatureAlgorithm,
  type Signer,
  type SigningOptions,
} from '../formats/signature.js';
import { quoted } from '../formats/text.js';
import { ck, mechanismName } from './constants.js';
import { requirePublicKey, type TokenKey } from './keys.js';
import { hasReturnCode } from './return-codes.js';
import type { Token } from './token.js';

export const HASH_MECHANISMS = {
  sha1: {
    hash: ck.CKM_SHA_1,
    mgf: ck.CKG_MGF1_SHA1,
    'rsa-pkcs1': ck.CKM_SHA1_RSA_PKCS,
    'rsa-pss': ck.CKM_SHA1_RSA_PKCS_PSS,
    ecdsa: ck.CKM_ECDSA_SHA1,
  },
  sha224: {
    hash: ck.CKM_SHA224,
    mgf: ck.CKG_MGF1_SHA224,
    'rsa-pkcs1': ck.CKM_SHA224_RSA_PKCS,
    'rsa-pss': ck.CKM_SHA224_RSA_PKCS_PSS,
    ecdsa: ck.CKM_ECDSA_SHA224,
  },
  sha256: {
    hash: ck.CKM_SHA256,
    mgf: ck.CKG_MGF1_SHA256,
    'rsa-pkcs1': ck.CKM_SHA256_RSA_PKCS,
    'rsa-pss': ck.CKM_SHA256_RSA_PKCS_PSS,
    ecdsa: ck.CKM_ECDSA_SHA256,
  },
  sha384: {
    hash: ck.CKM_SHA384,
    mgf: ck.CKG_MGF1_SHA384,
    'rsa-pkcs1': ck.CKM_SHA384_RSA_PKCS,
    'rsa-pss': ck.CKM_SHA384_RSA_PKCS_PSS,
    ecdsa: ck.CKM_ECDSA_SHA384,
  },
  sha512: {
    hash: ck.CKM_SHA512,
    mgf: ck.CKG_MGF1_SHA512,
    'rsa-pkcs1': ck.CKM_SHA512_RSA_PKCS,
    'rsa-pss': ck.CKM_SHA512_RSA_PKCS_PSS,
    ecdsa: ck.CKM_ECDSA_SHA512,
  },
} as const satisfies Record<AnyHash, unknown>;

const DIGEST_MECHANISMS = {
  'rsa-pkcs1': ck.CKM_RSA_PKCS,
  'rsa-pss': ck.CKM_RSA_PKCS_PSS,
  ecdsa: ck.CKM_ECDSA,
} as const;

/** Before 0.26, OpenSC misreads a P-521 signature of a SmartCard-HSM that happens to be short. */
const SIGNING_TRIES = 4;

export interface TokenSignerOptions extends SigningOptions {
  /** Sign on several cores where that helps. Every signature must then have ended before the token is closed. */
  parallel?: boolean | undefined;
}

export interface TokenSigner extends Signer {
  /** Signs a hash that the caller computed. Absent where the token has to see the whole message. */
  signDigest?: (digest: Buffer) => Promise<Buffer>;
}

/** The mechanisms that give exactly this algorithm. Hashing on the host comes first: it sends the token less. */
function candidates(algorithm: SignatureAlgorithm): number[] {
  if (algorithm.scheme === 'ed25519') return [ck.CKM_EDDSA];
  return [DIGEST_MECHANISMS[algorithm.scheme], HASH_MECHANISMS[algorithm.hash][algorithm.scheme]];
}

/** Picks from what the token offers, and never falls back to a weaker algorithm. */
export function chooseMechanism(token: Token, algorithm: SignatureAlgorithm, key?: TokenKey): Mechanism {
  const allowed = key && allowedMechanisms(token, key);
  const mechanism = candidates(algorithm).find(
    (candidate) => token.mechanism(candidate, ck.CKF_SIGN) && (allowed?.includes(candidate) ?? true),
  );
  if (mechanism === undefined) {
    const needed = candidates(algorithm).map(mechanismName).join(' or ');
    throw new TokensmithError(
      'NOT_SUPPORTED',
      `The ${token.name} cannot sign with ${formatAlgorithm(algorithm)}: it does not offer ${needed}${allowed ? ' for this key' : ''}`,
      {
        hint: 'Choose another hash, padding or key type. `tokensmith token show` lists what the token offers.',
      },
    );
  }
  if (algorithm.scheme !== 'rsa-pss') return { mechanism };
  const { hash, mgf } = HASH_MECHANISMS[algorithm.hash];
  const parameter = { type: ck.CK_PARAMS_RSA_PSS, hashAlg: hash, mgf, saltLen: algorithm.saltLength };
  return { mechanism, parameter };
}

/** `undefined` for a key that does not limit them. */
export function allowedMechanisms({ session }: Token, { handle }: TokenKey): number[] | undefined {
  const list = session.read(handle, 'CKA_ALLOWED_MECHANISMS');
  // A handle is a CK_ULONG too, so it gives that type's width on this platform.
  return list?.length
    ? Array.from({ length: list.length / handle.length }, (_, index) => list.readUInt32LE(index * handle.length))
    : undefined;
}

export function requireUsage(key: TokenKey, usage: TokenKey['usage'][number]): void {
  if (key.usage.includes(usage)) return;
  throw new TokensmithError(
    'NOT_SUPPORTED',
    `Key ${quoted(key.label)} may not ${usage}: its usage is ${key.usage.join(', ') || 'empty'}`,
    {
      hint: `Choose a key whose usage includes ${usage}.`,
    },
  );
}

export function tokenSigner(token: Token, key: TokenKey, options: TokenSignerOptions = {}): TokenSigner {
  const publicKey = requirePublicKey(key);
  const algorithm = chooseAlgorithm(publicKey, options);
  requireUsage(key, 'sign');
  const mechanism = chooseMechanism(token, algorithm, key);

  // A P-256 signature takes less time than handing it to another thread.
  const isParallel =
    options.parallel && token.device.signsInParallel && !key.alwaysAuthenticate && key.type !== 'ec:prime256v1';
  const signOnToken = async (data: Buffer, triesLeft = SIGNING_TRIES): Promise<Buffer> => {
    try {
      const authorize = key.alwaysAuthenticate ? await token.authorizer() : undefined;
      // OpenSC takes no login for a single use on such a card.
      if (token.device.forgetsPinAfter?.(key.id)) token.session.login('user', await token.secret('pin'));
      const signature = isParallel
        ? await token.spareSessions.use((session) => session.signAside(key.handle, mechanism, data))
        : token.session.sign(key.handle, mechanism, data, authorize);
      return algorithm.scheme === 'ecdsa' ? ecdsaToDer(signature) : signature;
    } catch (error) {
      const isChance = key.type === 'ec:secp521r1' && hasReturnCode(error, 'CKR_DATA_INVALID');
      if (isChance && triesLeft > 1) return signOnToken(data, triesLeft - 1);
      throw error;
    }
  };
  if (algorithm.scheme === 'ed25519' || mechanism.mechanism !== DIGEST_MECHANISMS[algorithm.scheme]) {
    return { publicKey, algorithm, sign: (message) => signOnToken(message) };
  }
  const signDigest = (digest: Buffer): Promise<Buffer> =>
    signOnToken(algorithm.scheme === 'rsa-pkcs1' ? digestInfo(algorithm.hash, digest) : fitToCurve(digest, publicKey));
  return {
    publicKey,
    algorithm,
    signDigest,
    sign: (message) => signDigest(createHash(algorithm.hash).update(message).digest()),
  };
}

/** ECDSA uses only the leftmost bits of a hash, and some cards refuse the rest instead of dropping it. */
export function fitToCurve(digest: Buffer, key: PublicKey): Buffer {
  return key.algorithm === 'ec' ? digest.subarray(0, coordinateBytes(key.curve)) : digest;
}
