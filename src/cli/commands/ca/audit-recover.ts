import { recoverCa } from '../../../ca/audit/recover.js';
import { TokensmithError } from '../../../errors.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, yesOption } from '../../options.js';
import { caAccess, caKeyOptions, caOption, generationOption } from './options.js';

export default defineCommand({
  description:
    'Use it only when the newest copy is lost. The loss is logged, and CRL numbers go on above the highest that the token has seen. Revoke again whatever the lost copy revoked.',
  options: {
    ...caOption,
    reason: { type: 'string', required: true, describe: 'What happened, for the log' },
    'crl-number': {
      type: 'string',
      value: 'N',
      describe: 'The highest CRL number ever published, if the token may not know it',
    },
    ...generationOption,
    ...caKeyOptions,
    ...yesOption,
    ...dryRunOption,
  },
  examples: ['ca audit recover --ca pki/root --reason "disk failed; restored from the March backup"'],
  async run(args, context) {
    const { ca, reason, generation, 'crl-number': typed, 'dry-run': dryRun } = args;
    if (typed !== undefined && !/^\d{1,47}$/.test(typed))
      throw new TokensmithError('USAGE', '--crl-number must be a whole number');
    const crlNumber = typed === undefined ? undefined : BigInt(typed);
    const result = await recoverCa({ ...caAccess(args, context), ca, reason, generation, crlNumber, dryRun });
    return {
      json: { ...result, dryRun },
      text: `${dryRun ? 'Would recover' : 'Recovered'} ${ca}. The next CRL gets number ${result.nextCrlNumber}. Revoke again what the lost copy revoked, before you sign it.`,
    };
  },
});
