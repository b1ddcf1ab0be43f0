import { withCompanions } from '../../../token/edit/delete.js';
import { relabelObjects } from '../../../token/edit/relabel.js';
import { findKeyOrPublicKey } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, keyOptions, keySelector, newLabelOption, tokenAccess, tokenOptions } from '../../options.js';

export default defineCommand({
  description: 'Its public key and certificate get the new label too.',
  options: { ...keyOptions, ...newLabelOption, ...tokenOptions, ...dryRunOption },
  examples: ['key relabel --key auth --new-label login'],
  run: (args, context) =>
    withToken(tokenAccess(args, context), async (token) => {
      const dryRun = args['dry-run'];
      const objects = withCompanions(token, await findKeyOrPublicKey(token, keySelector(args)), { certificates: true });
      return changesOutcome(await relabelObjects(token, objects, args['new-label'], { dryRun }), dryRun);
    }),
});
