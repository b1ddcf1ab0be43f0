import { crossSign } from '../../../ca/reissue/cross-sign.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, encodingOption, outputOptions } from '../../options.js';
import { caAccess, caDestination, caKeyOptions, caOption } from './options.js';
import { reissuedOutcome } from './views.js';

export default defineCommand({
  description:
    'Subject and key identifier are copied exactly. Check the fingerprint first: no request proves who holds the key.',
  positionals: { cert: { describe: "The other CA's certificate" } },
  options: {
    ...caOption,
    template: {
      type: 'string',
      value: 'NAME|FILE',
      describe: "For a path length or name constraints in place of the other CA's own",
    },
    days: { type: 'integer', describe: "Lifetime (default: that of its own certificate, cut to this CA's)" },
    ...encodingOption,
    ...outputOptions,
    ...caKeyOptions,
    ...dryRunOption,
  },
  examples: ['ca cross-sign --ca pki/root partner-root.pem --out partner-cross.pem'],
  async run(args, context) {
    const { ca, days, template, format, cert: certificate, 'dry-run': dryRun } = args;
    const destination = caDestination(args);
    const result = await crossSign({ ...caAccess(args, context), ca, days, template, certificate, dryRun });
    return reissuedOutcome(result, { verb: 'cross-sign', format, destination });
  },
});
