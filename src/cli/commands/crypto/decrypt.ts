import { statSync } from 'node:fs';
import { readInput } from '../../../formats/files.js';
import { decryptFile } from '../../../token/crypto/encrypt-file.js';
import { decryptRaw } from '../../../token/crypto/raw.js';
import { findKey } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { keyOptions, keySelector, outputOptions, tokenAccess, tokenOptions } from '../../options.js';
import { Destination } from '../../output.js';
import { blockOptions, blockPadding, inputOption, streamTo } from './options.js';

export default defineCommand({
  description:
    "It reads CMS AuthEnvelopedData in DER, PEM or S/MIME, and writes nothing before the whole file has been verified. A file of the key's own size is taken for a single RSA block.",
  options: { ...keyOptions, ...inputOption, ...outputOptions, ...blockOptions, ...tokenOptions },
  examples: [
    'decrypt --key mail --in report.cms --out report.pdf',
    'decrypt --key mail --raw --hash sha256 --in cipher.bin',
  ],
  run(args, context) {
    const [destination, input] = [new Destination(args), args.in ?? '-'];
    return withToken(tokenAccess(args, context), async (token) => {
      const key = await findKey(token, keySelector(args));
      // CMS holds such a block and more, so it can never have exactly that size.
      const size = input === '-' ? undefined : statSync(input, { throwIfNoEntry: false })?.size;
      if (args.raw || (key.publicKey?.algorithm === 'rsa' && size === key.publicKey.modulus.length)) {
        const plaintext = await decryptRaw(token, key, readInput(input).bytes, blockPadding(args));
        const json =
          destination.path === undefined ? { base64: plaintext.toString('base64') } : { size: plaintext.length };
        return destination.deliver(plaintext, 'the plaintext', json, 0o600);
      }
      return destination.streamed(
        'the plaintext',
        await decryptFile(token, key, input, streamTo(destination, context), args),
      );
    });
  },
});
