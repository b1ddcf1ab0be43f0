import { signFile } from '../../../token/crypto/sign-file.js';
import { findKey } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { keyOptions, keySelector, outputOptions, signingOptions, tokenAccess, tokenOptions } from '../../options.js';
import { Destination } from '../../output.js';
import { inputOption } from './options.js';

export default defineCommand({
  description:
    'The signature is the one that `openssl dgst -sign` would make. Files of any size work, but for Ed25519: 16 MiB.',
  options: { ...keyOptions, ...inputOption, ...outputOptions, ...signingOptions, ...tokenOptions },
  examples: ['sign --key release --in firmware.bin --out firmware.sig'],
  async run(args, context) {
    const destination = new Destination(args);
    const signature = await withToken(tokenAccess(args, context), async (token) =>
      signFile(token, await findKey(token, keySelector(args)), args.in ?? '-', {
        hash: args.hash,
        padding: args.padding,
      }),
    );
    return destination.deliver(signature, 'the signature', { signature: signature.toString('base64') });
  },
});
