import { renewCa, renewCertificate } from '../../../ca/reissue/renew.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, encodingOption, outputOptions } from '../../options.js';
import { day } from '../../output.js';
import { caAccess, caDestination, caKeyOptions, caOption, issuedOptions, issuedSelector } from './options.js';
import { reissuedOutcome } from './views.js';

export default defineCommand({
  description:
    'Key, names and extensions stay, and the old certificate stays valid. With no certificate named, the CA itself is renewed: a root signs itself again, and a subordinate writes DIR/request.csr.',
  positionals: { cert: { describe: 'A certificate that the CA issued', optional: true } },
  options: {
    ...caOption,
    ...issuedOptions,
    days: { type: 'integer', describe: "Lifetime (default: as before, cut to the issuer's)" },
    ...encodingOption,
    ...outputOptions,
    ...caKeyOptions,
    ...dryRunOption,
  },
  examples: ['ca renew --ca pki/issuing www.pem --out www-new.pem', 'ca renew --ca pki/root --days 7305'],
  async run(args, context) {
    const { ca, days, format, 'dry-run': dryRun } = args;
    const [destination, selector] = [caDestination(args), issuedSelector(args)];
    const options = { ...caAccess(args, context), ca, days, dryRun };
    const isOwn = Object.values(selector).every((given) => given === undefined);
    const result = await (isOwn ? renewCa(options) : renewCertificate({ ...options, ...selector }));
    if ('request' in result) {
      const next = 'Have its issuer sign it with --template sub-ca, and run `tokensmith ca install`.';
      return {
        json: { ...result, dryRun },
        text: dryRun ? `Would write ${result.request}` : [`Wrote ${result.request}`, next],
      };
    }
    const outcome = reissuedOutcome(result, { verb: 'renew', format, destination });
    return isOwn && !dryRun
      ? { ...outcome, text: `Renewed ${result.subject}, until ${day(result.notAfter)}. Hand out its new ca.pem.` }
      : outcome;
  },
});
