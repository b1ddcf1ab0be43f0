import { checkToken } from '../../../token/check.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { tokenAccess, tokenOptions } from '../../options.js';

export default defineCommand({
  description:
    'It uses each private key once, and compares it with its certificate. The exit status is 3 if something is wrong.',
  options: tokenOptions,
  examples: ['token check --token root'],
  async run(args, context) {
    const problems = await withToken(tokenAccess(args, context), checkToken);
    return {
      json: { problems },
      text: problems.length > 0 ? problems : 'Nothing is wrong.',
      status: problems.length > 0 ? 3 : 0,
    };
  },
});
