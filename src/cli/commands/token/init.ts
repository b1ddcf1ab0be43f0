import { quoted } from '../../../formats/text.js';
import { initToken } from '../../../token/init.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, officerOptions, tokenAccess, tokenOptions } from '../../options.js';

export default defineCommand({
  description: 'It never erases a token that is in use. If it is interrupted, run it again.',
  options: {
    label: { type: 'string', value: 'LABEL', required: true, describe: 'The name of the token, up to 32 bytes' },
    ...tokenOptions,
    token: {
      type: 'string',
      value: 'LABEL|URI',
      describe: 'Which blank or erased token (default: the only blank one)',
    },
    ...officerOptions,
    ...dryRunOption,
  },
  examples: ['token init --label root --so-pin env:SO_PIN --pin env:PIN'],
  async run(args, context) {
    const dryRun = args['dry-run'];
    const token = await initToken({ ...tokenAccess(args, context), label: args.label, dryRun });
    const text = dryRun
      ? [`Would initialize a ${token.model} token as ${quoted(token.label)}`]
      : [`Initialized token ${quoted(token.label)}`, token.uri];
    return { json: { ...token, dryRun }, text };
  },
});
