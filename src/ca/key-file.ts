import { TokensmithError } from '../errors.js';
import { readPrivateKey } from '../formats/private-key.js';
import { type Signer, type SigningOptions, softwareSigner } from '../formats/signature.js';
import type { Secret } from '../interaction.js';

/** A signer for a sub-CA's key file, which must be encrypted. */
export async function keyFileSigner(
  path: string,
  passphrase: Secret | undefined,
  options: SigningOptions,
): Promise<Signer> {
  const { key, encrypted } = await readPrivateKey(path, passphrase);
  if (encrypted) return softwareSigner(key, options);
  throw new TokensmithError('POLICY_REFUSED', `${path} is not encrypted, and a CA key never lies in the open`, {
    hint: 'Encrypt it with `openssl pkey -aes256`, or keep the key on a token.',
  });
}
