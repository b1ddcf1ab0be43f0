import { findData } from '../../../token/data.js';
import { deleteObjects } from '../../../token/edit/delete.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, namedSelector, tokenAccess, tokenOptions, yesOption } from '../../options.js';
import { dataOptions } from './options.js';

export default defineCommand({
  options: { ...dataOptions, ...tokenOptions, ...yesOption, ...dryRunOption },
  examples: ['data delete --label note'],
  run(args, context) {
    const { label, application, oid, 'dry-run': dryRun } = args;
    const selector = namedSelector({ label, application, oid }, '--label, --application or --oid');
    return withToken(tokenAccess(args, context), async (token) => {
      await token.login();
      return changesOutcome(await deleteObjects(token, [await findData(token, selector)], { dryRun }), dryRun);
    });
  },
});
