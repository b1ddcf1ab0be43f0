import { revokeCertificate } from '../../../ca/revoke.js';
import { REASONS } from '../../../ca/store/revocations.js';
import { TokensmithError } from '../../../errors.js';
import { quoted } from '../../../formats/text.js';
import { defineCommand } from '../../command.js';
import { dryRunOption } from '../../options.js';
import { caOption, issuedArgument, issuedOptions, issuedSelector } from './options.js';
import { crlAdvice } from './views.js';

/** Only ISO 8601, as 01/02/2030 can be read two ways. */
function parseDate(text: string): Date {
  const [, day = '', time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  if (!Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day)) return date;
  throw new TokensmithError('USAGE', `${quoted(text)} is not a date`, {
    hint: 'Write 2030-01-31 or 2030-01-31T12:00:00Z. Without a zone it is UTC.',
  });
}

export default defineCommand({
  description:
    'It needs no token. Only certificateHold can be taken back, and a compromised key is never certified again.',
  positionals: issuedArgument,
  options: {
    ...caOption,
    ...issuedOptions,
    reason: { type: 'string', value: 'REASON', choices: REASONS, describe: 'Default: unspecified' },
    'invalidity-date': {
      type: 'string',
      value: 'DATE',
      describe: 'Since when the key may have been in the wrong hands',
    },
    ...dryRunOption,
  },
  examples: [
    'ca revoke --ca pki/issuing www.pem --reason keyCompromise',
    'ca revoke --ca pki/issuing --name alice --reason certificateHold',
  ],
  async run(args, context) {
    const { ca, reason, 'dry-run': dryRun, 'invalidity-date': date } = args;
    const invalidSince = date === undefined ? undefined : parseDate(date);
    const result = await revokeCertificate({
      ...context.interaction,
      ...issuedSelector(args),
      ca,
      reason,
      invalidSince,
      dryRun,
    });
    const act = result.earlier ? 'Already revoked:' : dryRun ? 'Would revoke' : 'Revoked';
    const line = `${act} ${result.serial}, ${result.subject}, as ${result.reason}`;
    return {
      json: { ...result, dryRun },
      text: dryRun ? line : [line, crlAdvice(ca, result.generation, result.isCurrentKey)],
    };
  },
});
