import { TokensmithError } from '../../../../errors.js';
import { importDkekShares } from '../../../../token/dkek/import.js';
import { withToken } from '../../../../token/token.js';
import { defineCommand } from '../../../command.js';
import { dkekAccess, plainPassphraseOption, shareOptions } from '../../../dkek-options.js';
import { dryRunOption, selectTokenOptions, tokenAccess } from '../../../options.js';
import { dkekLine } from '../views.js';

export default defineCommand({
  description:
    'For a card that was initialized with --dkek-shares, so that each holder can bring a share alone. It needs no PIN.',
  positionals: { files: { describe: 'The share files', many: true, optional: true } },
  options: { ...shareOptions, ...plainPassphraseOption, ...selectTokenOptions, ...dryRunOption },
  examples: [
    'token dkek import second.share --token root',
    'token dkek import board.share --custodian ann.txt --custodian bob.txt',
  ],
  async run(args, context) {
    const [shares, dryRun] = [[...args.files, ...args['dkek-share']], args['dry-run']];
    if (shares.length === 0)
      throw new TokensmithError('USAGE', 'FILES is missing', { hint: 'Name the share to import.' });
    const options = { ...dkekAccess(args, context), shares, dryRun };
    const dkek = await withToken(tokenAccess(args, context), (token) => importDkekShares(token, options));
    return {
      json: { ...dkek, dryRun },
      text: dryRun ? 'The shares open, and would be imported.' : `DKEK: ${dkekLine(dkek)}`,
    };
  },
});
