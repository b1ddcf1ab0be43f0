/** Detached signatures as `openssl dgst -sign` makes them. */
import { createHash, createVerify } from 'node:crypto';
import { TokensmithError } from '../../errors.js';
import { ChunkedFile, withChunks } from '../../formats/chunks.js';
import { type PublicKey, toKeyObject } from '../../formats/public-key.js';
import {
  chooseAlgorithm,
  nodeArguments,
  type SignatureAlgorithm,
  type SigningOptions,
  verifySignature,
} from '../../formats/signature.js';
import { faultySignature, signVerified } from '../../formats/signed.js';
import type { TokenKey } from '../keys.js';
import { tokenSigner } from '../signer.js';
import type { Token } from '../token.js';

/** Ed25519 reads its message twice, so it cannot be streamed. Neither can we where only the token may hash. */
const MAX_WHOLE_MESSAGE_BYTES = 16 * 1024 * 1024;
const ANY_SALT_LENGTH = -2;

function readWholeMessage(file: ChunkedFile): Buffer {
  const pieces: Buffer[] = [];
  let size = 0;
  for (const chunk of file.chunks()) {
    if ((size += chunk.length) > MAX_WHOLE_MESSAGE_BYTES) {
      const problem = `${file.name} is larger than 16 MiB, and this key needs the whole message at once`;
      throw new TokensmithError('LIMIT_EXCEEDED', problem, {
        hint: 'Sign a file of its checksums, or use an RSA or ECDSA key.',
      });
    }
    pieces.push(Buffer.from(chunk));
  }
  return Buffer.concat(pieces);
}

/** `-` is standard input. */
export function signFile(token: Token, key: TokenKey, path: string, options: SigningOptions = {}): Promise<Buffer> {
  const signer = tokenSigner(token, key, options);
  const { algorithm, signDigest, publicKey } = signer;
  return withChunks(new ChunkedFile(path), async (file) => {
    if (!signDigest || algorithm.scheme === 'ed25519') return signVerified(signer, readWholeMessage(file));
    const [hash, verifier] = [createHash(algorithm.hash), createVerify(algorithm.hash)];
    for (const chunk of file.chunks()) {
      hash.update(chunk);
      verifier.update(chunk);
    }
    const signature = await signDigest(hash.digest());
    if (verifier.verify(nodeArguments(algorithm, toKeyObject(publicKey))[1], signature)) return signature;
    throw faultySignature();
  });
}

/** Needs no token. A PSS signature may have a salt of any length, as OpenSSL's has. */
export function verifyFile(
  key: PublicKey,
  path: string,
  signature: Buffer,
  options: SigningOptions = {},
): Promise<boolean> {
  const chosen = chooseAlgorithm(key, options);
  const algorithm: SignatureAlgorithm =
    chosen.scheme === 'rsa-pss' ? { ...chosen, saltLength: ANY_SALT_LENGTH } : chosen;
  return withChunks(new ChunkedFile(path), (file) => {
    if (algorithm.scheme === 'ed25519') return verifySignature(key, algorithm, readWholeMessage(file), signature);
    const verifier = createVerify(algorithm.hash);
    for (const chunk of file.chunks()) verifier.update(chunk);
    return verifier.verify(nodeArguments(algorithm, toKeyObject(key))[1], signature);
  });
}
