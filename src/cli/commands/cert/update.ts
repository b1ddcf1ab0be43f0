import { readCertificate } from '../../../formats/certificate.js';
import { updateCertificate } from '../../../token/edit/import-certificates.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, tokenAccess, tokenOptions } from '../../options.js';
import { certificateOptions, certificateSelector } from './options.js';

export default defineCommand({
  description: 'The old one is found by its key, and is gone afterwards. Label and ID stay.',
  positionals: { file: { describe: 'The new certificate' } },
  options: { ...certificateOptions, ...tokenOptions, ...dryRunOption },
  examples: ['cert update renewed.pem'],
  async run(args, context) {
    const [certificate, dryRun] = [readCertificate(args.file), args['dry-run']];
    const changes = await withToken(tokenAccess(args, context), (token) =>
      updateCertificate(token, certificateSelector(args), certificate, { dryRun }),
    );
    return changesOutcome(changes, dryRun);
  },
});
