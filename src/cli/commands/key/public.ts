import { formatKeyType } from '../../../formats/key-type.js';
import { encodePublicKey, PUBLIC_KEY_FORMATS } from '../../../formats/public-key-export.js';
import { findPublicKey } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { keyOptions, keySelector, outputOptions, tokenAccess, tokenOptions } from '../../options.js';
import { Destination } from '../../output.js';

export default defineCommand({
  options: {
    ...keyOptions,
    format: { type: 'string', value: 'FORMAT', choices: PUBLIC_KEY_FORMATS, describe: 'Default: pem' },
    ...outputOptions,
    ...tokenOptions,
  },
  examples: ['key public --key auth --out auth.pub.pem', 'key public --key auth --format ssh'],
  async run(args, context) {
    const destination = new Destination(args);
    const { label, id, publicKey } = await withToken(tokenAccess(args, context), (token) =>
      findPublicKey(token, keySelector(args)),
    );
    const format = args.format ?? 'pem';
    const content = encodePublicKey(publicKey, format, label);
    const json = {
      label,
      id,
      type: formatKeyType(publicKey),
      format,
      publicKey: content.toString(format === 'der' ? 'base64' : 'utf8'),
    };
    return destination.deliver(content, 'the public key', json);
  },
});
