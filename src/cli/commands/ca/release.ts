import { releaseCertificate } from '../../../ca/revoke.js';
import { defineCommand } from '../../command.js';
import { dryRunOption } from '../../options.js';
import { caOption, issuedArgument, issuedOptions, issuedSelector } from './options.js';
import { crlAdvice } from './views.js';

export default defineCommand({
  positionals: issuedArgument,
  options: { ...caOption, ...issuedOptions, ...dryRunOption },
  examples: ['ca release --ca pki/issuing --name alice'],
  async run(args) {
    const { ca, 'dry-run': dryRun } = args;
    const result = await releaseCertificate({ ...issuedSelector(args), ca, dryRun });
    const what = `${result.serial}, ${result.subject}`;
    return {
      json: { ...result, dryRun },
      text: dryRun
        ? `Would release ${what}`
        : [`Released ${what}`, crlAdvice(ca, result.generation, result.isCurrentKey)],
    };
  },
});
