import { TokensmithError } from '../../../../errors.js';
import { createDkekShare } from '../../../../token/dkek/create.js';
import { defineCommand } from '../../../command.js';
import { dryRunOption } from '../../../options.js';
import { indented } from '../../../output.js';

export default defineCommand({
  description:
    'A Nitrokey HSM wraps backups under its DKEK, which is made of one or more shares. Whoever has them all and a backup has the key. It needs no card.',
  positionals: { file: { describe: 'The share file to write', optional: true } },
  options: {
    out: { type: 'string', value: 'FILE', alias: 'o', describe: 'The same as FILE' },
    passphrase: { type: 'secret', describe: 'Passphrase of the share' },
    custodians: {
      type: 'integer',
      value: 'M',
      describe: 'In place of a passphrase: write a part for each of M people',
    },
    threshold: { type: 'integer', value: 'N', describe: 'How many of their parts open the share' },
    ...dryRunOption,
  },
  examples: ['token dkek create first.share', 'token dkek create board.share --threshold 2 --custodians 3'],
  async run(args, context) {
    const [out, dryRun] = [args.file ?? args.out, args['dry-run']];
    if (out === undefined)
      throw new TokensmithError('USAGE', 'FILE is missing', { hint: 'Name the share file to write.' });
    const result = await createDkekShare({
      ...args,
      ...context.interaction,
      out,
      passphrase: context.secret('passphrase'),
      dryRun,
    });
    const parts =
      result.parts.length > 0
        ? ['Give each custodian one part, and keep no copy here:', ...indented(result.parts)]
        : [];
    return { json: { ...result, dryRun }, text: [`${dryRun ? 'Would write' : 'Wrote'} the share ${out}`, ...parts] };
  },
});
