import { createPrivateKey, type KeyObject } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import { requiredSecret, type Secret } from '../interaction.js';
import { readInput } from './files.js';
import { readBlocksOf } from './pem.js';

/** Reads a PEM private key, and asks for the passphrase only if it has one. */
export async function readPrivateKey(
  path: string,
  passphrase: Secret | undefined,
): Promise<{ key: KeyObject; encrypted: boolean }> {
  const input = readInput(path);
  const [{ label, dekInfo }] = readBlocksOf(input, 'private-key');
  const encrypted = dekInfo !== undefined || label === 'ENCRYPTED PRIVATE KEY';
  const request = { description: `passphrase of ${input.source}`, option: 'passphrase' };
  const secret = encrypted ? await requiredSecret(passphrase, request) : undefined;
  try {
    return { key: createPrivateKey({ key: input.bytes, passphrase: secret }), encrypted };
  } catch (cause) {
    if (encrypted) throw new TokensmithError('PASSPHRASE_INCORRECT', `The passphrase of ${input.source} is wrong`);
    throw new TokensmithError('INVALID_INPUT', `${input.source}: the private key cannot be read`, { cause });
  }
}
