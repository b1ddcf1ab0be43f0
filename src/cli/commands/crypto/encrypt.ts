import { TokensmithError } from '../../../errors.js';
import { readInput } from '../../../formats/files.js';
import { encryptBlock } from '../../../formats/rsa-padding.js';
import { encryptFile } from '../../../token/crypto/encrypt-file.js';
import { requireRsa } from '../../../token/crypto/raw.js';
import { defineCommand } from '../../command.js';
import { outputOptions } from '../../options.js';
import { Destination } from '../../output.js';
import { blockOptions, blockPadding, inputOption, publicKeyOptions, recipientOf, streamTo } from './options.js';

export default defineCommand({
  description:
    'It writes CMS with RSA-OAEP and AES-256-GCM, which `openssl cms -decrypt -inform DER` reads. It needs no PIN, and files of any size work.',
  options: { ...inputOption, ...outputOptions, ...blockOptions, ...publicKeyOptions },
  examples: [
    'encrypt --key mail --in report.pdf --out report.cms',
    'encrypt --public-key mail.pem --in report.pdf --out report.cms',
  ],
  async run(args, context) {
    const [destination, input] = [new Destination(args), args.in ?? '-'];
    if (args.padding === 'pkcs1' && !args.raw) throw new TokensmithError('USAGE', '--padding pkcs1 needs --raw');
    const recipient = await recipientOf(args, context);
    if (args.raw) {
      const block = encryptBlock(
        requireRsa(recipient.publicKey, 'this one'),
        readInput(input).bytes,
        blockPadding(args),
      );
      return destination.deliver(block, 'the encrypted block', { base64: block.toString('base64') });
    }
    const size = await encryptFile(recipient, input, streamTo(destination, context), args);
    return destination.streamed('the encrypted data', size);
  },
});
