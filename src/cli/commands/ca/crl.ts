import { crlPem, signCrls } from '../../../ca/crl/sign.js';
import { TokensmithError } from '../../../errors.js';
import { counted } from '../../../formats/text.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, encodingOption, outputOptions } from '../../options.js';
import { caAccess, caDestination, caKeyOptions, caOption, generationOption } from './options.js';

export default defineCommand({
  description: 'After a rollover, each key signs the CRL for what it issued.',
  options: {
    ...caOption,
    days: { type: 'integer', describe: 'Until the next one is due (default: 30)' },
    hours: { type: 'integer', describe: 'The same in hours; it is added to --days' },
    ...generationOption,
    all: { type: 'flag', describe: 'One CRL for each key that is in force, in one PEM file' },
    ...encodingOption,
    ...outputOptions,
    ...caKeyOptions,
    ...dryRunOption,
  },
  examples: [
    'ca crl --ca pki/issuing --out issuing.crl --format der --force',
    'ca crl --ca pki/root --days 365 --out root.crl',
  ],
  async run(args, context) {
    const { ca, all, format, 'dry-run': dryRun } = args;
    if (all && (format === 'der' || args.generation !== undefined))
      throw new TokensmithError('USAGE', '--all goes with neither --format der nor --generation');
    const destination = caDestination(args);
    const days = (args.days ?? args.hours) === undefined ? undefined : (args.days ?? 0) + (args.hours ?? 0) / 24;
    const crls = await signCrls({
      ...caAccess(args, context),
      ca,
      days,
      generation: all ? 'all' : args.generation,
      dryRun,
    });
    const facts = crls.map((crl) => ({ ...crl, der: undefined }));
    const json = { ...facts[0], crls: facts, dryRun };
    const what = crls
      .map(
        ({ number, entries, nextUpdate }) =>
          `CRL ${number} (${counted(entries, 'revocation')}, next due ${nextUpdate})`,
      )
      .join(' and ');
    if (dryRun) return { json, text: `Would sign ${what}` };
    const content = format === 'der' ? Buffer.concat(crls.map(({ der }) => der)) : crls.map(crlPem).join('');
    const isInline = context.json && destination.path === undefined;
    return destination.deliver(content, what, { ...json, pem: isInline ? crls.map(crlPem).join('') : undefined });
  },
});
