/** Hybrid encryption that `openssl cms` reads and writes: RSA on the token, AES-GCM on the host. */
import { createDecipheriv, randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { inContext, TokensmithError } from '../../errors.js';
import type { Certificate } from '../../formats/certificate.js';
import { ChunkedFile, type Output, withChunks, writeChunks } from '../../formats/chunks.js';
import { withoutArmour } from '../../formats/cms/armour.js';
import { type Envelope, openEnvelope, sealEnvelope } from '../../formats/cms/envelope.js';
import { encodeRecipient } from '../../formats/cms/recipient.js';
import type { PublicKey } from '../../formats/public-key.js';
import type { AnyHash } from '../../formats/signature.js';
import { quoted } from '../../formats/text.js';
import { requirePublicKey, type TokenKey } from '../keys.js';
import type { Token } from '../token.js';
import { requireRsa, tryDecrypt } from './raw.js';

export interface Recipient {
  publicKey: PublicKey;
  certificate?: Certificate | undefined;
}

export interface FileCryptOptions {
  /** Overwrite the output file. */
  force?: boolean | undefined;
}

const MAX_RECIPIENTS = 100;

/** Needs no token. `hash` is that of OAEP, by default SHA-256. Returns the number of bytes written. */
export function encryptFile(
  { publicKey, certificate }: Recipient,
  path: string,
  output: Output,
  { force, hash = 'sha256' }: FileCryptOptions & { hash?: AnyHash | undefined } = {},
): Promise<number> {
  const key = requireRsa(publicKey, 'this one');
  const recipientFor = (contentKey: Buffer): Buffer =>
    encodeRecipient(key, certificate, { scheme: 'oaep', hash }, contentKey);
  return withChunks(new ChunkedFile(path), (file) =>
    writeChunks(output, sealEnvelope(file.chunks(), recipientFor), { force }),
  );
}

/** Reads the input twice: no plaintext is written anywhere before its tag has verified. Returns the number of bytes. */
export function decryptFile(
  token: Token,
  key: TokenKey,
  path: string,
  output: Output,
  { force }: FileCryptOptions = {},
): Promise<number> {
  return withChunks(new ChunkedFile(path), (file) => {
    const decrypt = async (stable: ChunkedFile): Promise<number> => {
      const open = (): Envelope => openEnvelope(withoutArmour(stable.chunks()));
      const verified = await verify(token, key, open).catch((error: unknown) => {
        throw inContext(file.name, error);
      });
      return writeChunks(output, plaintextOf(open(), verified), { force, mode: 0o600 });
    };
    // What went into a pipe cannot be taken back, so the input must not change between the two readings.
    const canBeWithdrawn =
      typeof output === 'string' && (statSync(output, { throwIfNoEntry: false })?.isFile() ?? true);
    return file.isRegular && canBeWithdrawn ? decrypt(file) : withChunks(file.copy(), decrypt);
  });
}

interface Opening {
  contentKey: Buffer;
  label: string;
  additionalData?: Buffer | undefined;
}

async function verify(token: Token, key: TokenKey, open: () => Envelope): Promise<Opening> {
  const { modulus } = requireRsa(requirePublicKey(key), `key ${quoted(key.label)}`);
  const { recipients, cipher, content } = open();
  if (recipients.length > MAX_RECIPIENTS)
    throw new TokensmithError('LIMIT_EXCEEDED', `it has more than ${MAX_RECIPIENTS} recipients`);
  const keyBytes = Number(cipher.slice(4, 7)) / 8;
  let contentKey: Buffer | undefined;
  for (const { encrypted, padding } of recipients.filter((each) => each.encrypted.length === modulus.length)) {
    const candidate = await tryDecrypt(token, key, encrypted, padding);
    if (candidate?.length === keyBytes) contentKey ??= candidate;
  }
  // The authenticated attributes follow the content, and GCM needs them first.
  let next = content.next();
  while (!next.done) next = content.next();
  // RFC 3218 2.3.2: a bad padding must look like a bad tag.
  const opening = { ...next.value, contentKey: contentKey ?? randomBytes(keyBytes), label: key.label };
  for (const pieces = plaintextOf(open(), opening); !pieces.next().done;);
  return opening;
}

function* plaintextOf({ cipher, nonce, content }: Envelope, opening: Opening): Generator<Buffer, void> {
  const decipher = createDecipheriv(cipher, opening.contentKey, nonce);
  if (opening.additionalData) decipher.setAAD(opening.additionalData);
  let next = content.next();
  for (; !next.done; next = content.next()) yield decipher.update(next.value);
  try {
    decipher.setAuthTag(next.value.tag);
    decipher.final();
  } catch {
    throw new TokensmithError('DECRYPTION_FAILED', `it was changed, or is not for key ${quoted(opening.label)}`, {
      hint: 'Nothing was written. Check the key, or get a fresh copy of the file.',
    });
  }
}
