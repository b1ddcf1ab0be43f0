import { describeKey, listKeys } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { tokenAccess, tokenOptions } from '../../options.js';
import { table } from '../../output.js';

export default defineCommand({
  options: tokenOptions,
  examples: ['key list --token root'],
  async run(args, context) {
    const keys = (await withToken(tokenAccess(args, context), listKeys)).map(describeKey);
    if (keys.length === 0) context.note('The token has no keys.');
    const rows = keys.map(({ label, type, id, usage, extractable, uri }) => [
      label,
      type,
      id,
      usage.join(','),
      extractable ? 'yes' : 'no',
      uri,
    ]);
    return {
      json: keys,
      text: rows.length > 0 ? table(rows, ['LABEL', 'TYPE', 'ID', 'USAGE', 'EXTRACTABLE', 'URI']) : [],
    };
  },
});
