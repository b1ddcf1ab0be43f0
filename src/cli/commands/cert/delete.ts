import { findCertificate } from '../../../token/certificates.js';
import { deleteObjects, withChain } from '../../../token/edit/delete.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, namedSelector, tokenAccess, tokenOptions, yesOption } from '../../options.js';
import { certificateOptions, certificateSelector } from './options.js';

export default defineCommand({
  options: {
    ...certificateOptions,
    chain: { type: 'flag', describe: 'Also its issuers, up to one that certifies another certificate on the token' },
    ...tokenOptions,
    ...yesOption,
    ...dryRunOption,
  },
  examples: ['cert delete --label mail --chain'],
  run(args, context) {
    const [selector, dryRun] = [namedSelector(certificateSelector(args), '--label or --id'), args['dry-run']];
    return withToken(tokenAccess(args, context), async (token) => {
      await token.login();
      const stored = findCertificate(token, selector);
      const objects = args.chain ? withChain(token, stored) : [stored];
      return changesOutcome(await deleteObjects(token, objects, { dryRun }), dryRun);
    });
  },
});
