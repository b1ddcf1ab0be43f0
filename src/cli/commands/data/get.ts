import { describeData, findData } from '../../../token/data.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { outputOptions, tokenAccess, tokenOptions } from '../../options.js';
import { Destination } from '../../output.js';
import { dataOptions } from './options.js';

export default defineCommand({
  options: { ...dataOptions, ...outputOptions, ...tokenOptions },
  examples: ['data get --label note --out note.txt'],
  async run(args, context) {
    const destination = new Destination(args);
    const data = await withToken(tokenAccess(args, context), (token) => findData(token, args));
    const json = {
      ...describeData(data),
      base64: destination.path === undefined ? data.value.toString('base64') : undefined,
    };
    return destination.deliver(data.value, 'the data', json, data.private ? 0o600 : undefined);
  },
});
