/** A key backup as it is stored: PEM around SEQUENCE { version INTEGER, backup }. The order of fields is the format. */
import { inContext, TokensmithError } from '../../errors.js';
import { sequence } from '../../formats/der.js';
import type { Input } from '../../formats/files.js';
import { readBlocks, toPem } from '../../formats/pem.js';
import { membersOf, readWhole } from '../../formats/tlv.js';
import { type KeyUsage, TOKEN_KEY_USAGES } from '../keys.js';
import { bytes, flag, integer, listOf, oneOf, optional, structure, text } from '../record/fields.js';

const VERSION = 1;
const LABEL = 'TOKENSMITH KEY BACKUP';

export interface KeyBackup {
  label: string;
  id: string;
  type: string;
  usage: KeyUsage[];
  alwaysAuthenticate: boolean;
  /** Of a private key. */
  spki?: Buffer | undefined;
  /** Of a secret key. */
  checkValue?: Buffer | undefined;
  certificates: Buffer[];
  /** Present when the wrapping key comes from a passphrase. */
  salt?: Buffer | undefined;
  /** The label of the wrapping key, when that is on the token. */
  wrappedBy?: string | undefined;
  /** RFC 5649. */
  wrapped: Buffer;
}

const backup = structure<KeyBackup>({
  label: text,
  id: text,
  type: text,
  usage: listOf(oneOf(TOKEN_KEY_USAGES)),
  alwaysAuthenticate: flag,
  spki: optional(bytes),
  checkValue: optional(bytes),
  certificates: listOf(bytes),
  salt: optional(bytes),
  wrappedBy: optional(text),
  wrapped: bytes,
});

export function encodeKeyBackup(content: KeyBackup): Buffer {
  return Buffer.from(toPem(LABEL, sequence(integer.write(VERSION), backup.write(content))));
}

export function decodeKeyBackup(input: Input): KeyBackup {
  const block = readBlocks(input).find(({ label }) => label === LABEL);
  try {
    if (!block) {
      throw new TokensmithError('WRONG_FILE_KIND', 'this is not a key backup for this kind of token', {
        hint: 'A key file is stored with `tokensmith key import`. The backup of a Nitrokey HSM goes only onto another one.',
      });
    }
    const [version, body] = membersOf(readWhole(block.der), 'the backup');
    if (integer.read(version, 'the version') <= VERSION) return backup.read(body, 'the backup');
    throw new TokensmithError('FORMAT_TOO_NEW', 'a newer release wrote this backup', { hint: 'Upgrade tokensmith.' });
  } catch (error) {
    throw inContext(input.source, error);
  }
}
