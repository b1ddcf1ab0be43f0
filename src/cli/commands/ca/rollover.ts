import { rolloverCa } from '../../../ca/reissue/rollover.js';
import { TokensmithError } from '../../../errors.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, keyOptions, keySelector, signingOptions } from '../../options.js';
import { indented } from '../../output.js';
import { caAccess, caKeyOptions, caOption, urlOptions, urlsOf } from './options.js';
import { caLines } from './views.js';

export default defineCommand({
  description:
    'A root gets a new certificate, and two link certificates that join it to the old one. A subordinate writes DIR/request.csr, and changes keys at `ca install`. Keep the old key: it signs the CRLs for what it issued.',
  options: {
    ...caOption,
    generate: { type: 'string', value: 'TYPE', describe: 'Generate the new key: ec:P-384, rsa:4096, …' },
    key: { ...keyOptions.key, describe: 'The new key, or with --generate its label' },
    id: keyOptions.id,
    'new-token': {
      type: 'string',
      value: 'LABEL|URI',
      describe: 'The token of the new key (default: that of the old one)',
    },
    'new-pin': { type: 'secret', describe: 'Its PIN' },
    subject: { type: 'string', value: 'DN', describe: 'A new name (default: the name stays)' },
    days: { type: 'integer', describe: "A root's new lifetime (default: as before)" },
    ...signingOptions,
    ...urlOptions,
    ...caKeyOptions,
    ...dryRunOption,
  },
  examples: ['ca rollover --ca pki/root --generate ec:P-384 --crl-url http://pki.example.org/root-2.crl'],
  async run(args, context) {
    const { ca, generate, subject, days, hash, padding, 'dry-run': dryRun } = args;
    if ((generate ?? args.key ?? args.id) === undefined)
      throw new TokensmithError('USAGE', 'The new key is not named', { hint: 'Pass --generate TYPE, or --key.' });
    const result = await rolloverCa({
      ...caAccess({ ...args, key: undefined }, context),
      ...{ ca, generate, subject, days, hash, padding, dryRun },
      key: keySelector(args),
      newToken: args['new-token'],
      newPin: context.secret('new-pin'),
      urls: urlsOf(args),
    });
    const next =
      result.kind === 'root'
        ? caLines(result)
        : ['Have the request signed with --template sub-ca, and run `tokensmith ca install`.'];
    return {
      json: { ...result, dryRun },
      text: dryRun ? `Would give the CA in ${ca} a new key` : ['Wrote:', ...indented(result.files), '', ...next],
    };
  },
});
