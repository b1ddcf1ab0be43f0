import { createECDH, randomBytes } from 'node:crypto';
import { isTokensmithError, TokensmithError } from '../errors.js';
import { coordinateBytes } from '../formats/key-type.js';
import type { PublicKey } from '../formats/public-key.js';
import { encryptBlock } from '../formats/rsa-padding.js';
import { signVerified } from '../formats/signed.js';
import { quoted } from '../formats/text.js';
import { ck } from './constants.js';
import { checkProtection, type KeySettings } from './key-settings.js';
import { requirePublicKey, type TokenKey } from './keys.js';
import { writeNote } from './record/notes.js';
import { tokenSigner } from './signer.js';
import type { Token } from './token.js';

/** Uses a private key once, in a way that its usage allows, and checks the result against its public key. */
export async function proveKey(token: Token, key: TokenKey): Promise<void> {
  const publicKey = requirePublicKey(key);
  const challenge = Buffer.concat([Buffer.from('tokensmith key test '), randomBytes(16)]);
  if (key.usage.includes('sign')) await signVerified(tokenSigner(token, key), challenge);
  else if (!(await answers(token, key, publicKey, challenge))) throw failedTest(key);
}

export function failedTest({ label }: TokenKey): TokensmithError {
  return new TokensmithError('KEY_MISMATCH', `Key ${quoted(label)} failed its test: it gives a wrong result`, {
    hint: 'The token or its module is faulty, or the key is damaged. Do not rely on it.',
  });
}

/** What every new private key goes through: its protection is read back, it is used once, and its note is kept. */
export async function acceptKey(token: Token, key: TokenKey, settings: KeySettings): Promise<void> {
  checkProtection(token, key, settings);
  await proveKey(token, key);
  if (key.extractable && !token.device.hasDkek) warnUnlessWrappable(token, key);
  const { userConsent = 0, containerGuid, nonRepudiation = false } = settings;
  const note = { userConsent: userConsent || undefined, containerGuid, nonRepudiation: nonRepudiation || undefined };
  if (Object.values(note).some(Boolean)) await writeNote(token, key, note);
}

/** Better learnt now than on the day when the backup is wanted. SoftHSM2 2.6 wraps no Ed25519 key. */
function warnUnlessWrappable({ session, interaction }: Token, key: TokenKey): void {
  try {
    session.withWrappingKey(randomBytes(32), (wrapping) => session.wrap(ck.CKM_AES_KEY_WRAP_PAD, wrapping, key.handle));
  } catch (error) {
    if (!isTokensmithError(error, 'NOT_SUPPORTED')) throw error;
    interaction.onWarning?.(`Key ${quoted(key.label)} cannot be backed up: this token wraps no ${key.type} key.`);
  }
}

async function answers(token: Token, key: TokenKey, publicKey: PublicKey, challenge: Buffer): Promise<boolean> {
  if (publicKey.algorithm === 'ec') {
    const peer = createECDH(publicKey.curve.name);
    return token.session
      .agree(key.handle, peer.generateKeys(), coordinateBytes(publicKey.curve))
      .equals(peer.computeSecret(publicKey.keyBytes));
  }
  if (publicKey.algorithm !== 'rsa') return false;
  const encrypted = encryptBlock(publicKey, challenge, { scheme: 'pkcs1' });
  const authorize = key.alwaysAuthenticate ? await token.authorizer() : undefined;
  return token.session.decrypt(key.handle, { mechanism: ck.CKM_RSA_PKCS }, encrypted, authorize).equals(challenge);
}
