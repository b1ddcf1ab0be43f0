import { TokensmithError } from '../../../errors.js';
import { readInput } from '../../../formats/files.js';
import { verifyFile } from '../../../token/crypto/sign-file.js';
import { defineCommand } from '../../command.js';
import { signingOptions } from '../../options.js';
import { inputOption, publicKeyOptions, recipientOf } from './options.js';

export default defineCommand({
  description: 'It needs no PIN. The exit status is 1 if the signature is not valid.',
  options: {
    ...inputOption,
    signature: { type: 'string', value: 'FILE', required: true, describe: 'What `sign` wrote' },
    ...signingOptions,
    ...publicKeyOptions,
  },
  examples: ['verify --key release --in firmware.bin --signature firmware.sig'],
  async run(args, context) {
    const signature = readInput(args.signature).bytes;
    const { publicKey } = await recipientOf(args, context);
    if (await verifyFile(publicKey, args.in ?? '-', signature, { hash: args.hash, padding: args.padding }))
      return { json: { valid: true }, text: 'The signature is valid' };
    throw new TokensmithError('SIGNATURE_INVALID', 'The signature is not valid', {
      hint: 'The file was changed, or it was signed with another key, hash or padding.',
    });
  },
});
