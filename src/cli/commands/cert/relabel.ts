import { findCertificate } from '../../../token/certificates.js';
import { relabelObjects } from '../../../token/edit/relabel.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, newLabelOption, tokenAccess, tokenOptions } from '../../options.js';
import { certificateOptions, certificateSelector } from './options.js';

export default defineCommand({
  options: { ...certificateOptions, ...newLabelOption, ...tokenOptions, ...dryRunOption },
  examples: ['cert relabel --id 45 --new-label Jim'],
  run: (args, context) =>
    withToken(tokenAccess(args, context), async (token) => {
      const [stored, dryRun] = [findCertificate(token, certificateSelector(args)), args['dry-run']];
      return changesOutcome(await relabelObjects(token, [stored], args['new-label'], { dryRun }), dryRun);
    }),
});
