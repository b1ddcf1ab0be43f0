import { deleteObjects, withCompanions } from '../../../token/edit/delete.js';
import { findKeyOrPublicKey } from '../../../token/keys.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import {
  dryRunOption,
  keyOptions,
  keySelector,
  namedSelector,
  tokenAccess,
  tokenOptions,
  yesOption,
} from '../../options.js';

export default defineCommand({
  description: 'Its public key goes with it. It shows what will be lost, and asks first.',
  options: {
    ...keyOptions,
    key: { ...keyOptions.key, describe: 'The key' },
    'with-certificate': { type: 'flag', describe: 'Delete its certificate too' },
    ...tokenOptions,
    ...yesOption,
    ...dryRunOption,
  },
  examples: ['key delete --key old --with-certificate'],
  run(args, context) {
    const [selector, dryRun] = [namedSelector(keySelector(args), '--key or --id'), args['dry-run']];
    return withToken(tokenAccess(args, context), async (token) => {
      const key = await findKeyOrPublicKey(token, selector);
      const objects = withCompanions(token, key, { certificates: args['with-certificate'] });
      return changesOutcome(await deleteObjects(token, objects, { dryRun }), dryRun);
    });
  },
});
