import { describeData, listData } from '../../../token/data.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { tokenAccess, tokenOptions } from '../../options.js';
import { table } from '../../output.js';

export default defineCommand({
  description: 'Private data is listed too when the PIN is given.',
  options: tokenOptions,
  examples: ['data list --token alice'],
  run: (args, context) =>
    withToken(tokenAccess(args, context), async (token) => {
      if (!(await token.loginIfPossible())) context.note('Give the PIN to see private data too.');
      const data = listData(token).map(describeData);
      if (data.length === 0) context.note('The token shows no data.');
      const rows = data.map((each) => [
        each.label,
        each.application,
        each.oid ?? '',
        String(each.size),
        each.private ? 'yes' : 'no',
      ]);
      return {
        json: data,
        text: rows.length > 0 ? table(rows, ['LABEL', 'APPLICATION', 'OID', 'BYTES', 'PRIVATE']) : [],
      };
    }),
});
