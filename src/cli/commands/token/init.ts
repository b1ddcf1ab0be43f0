import { quoted } from '../../../formats/text.js';
import { loadProfile } from '../../../profile/load.js';
import { initOptionsOf } from '../../../profile/model.js';
import { initToken } from '../../../token/init.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, officerOptions, soPukOption, tokenAccess, tokenOptions } from '../../options.js';

export default defineCommand({
  description: 'It never erases a token that is in use. If it is interrupted, run it again.',
  options: {
    label: { type: 'string', value: 'LABEL', required: true, describe: 'The name of the token, up to 32 bytes' },
    ...tokenOptions,
    'auth-id': { type: 'string', value: 'HEX', describe: 'The ID of the user PIN (default: 01)' },
    token: {
      type: 'string',
      value: 'LABEL|URI',
      describe: 'Which blank or erased token (default: the only blank one)',
    },
    ...officerOptions,
    ...soPukOption,
    profile: { type: 'string', value: 'PROFILE', describe: 'Whose PIN rules and layout it gets (default: pkcs15)' },
    ...dryRunOption,
  },
  examples: [
    'token init --label root --so-pin env:SO_PIN --pin env:PIN',
    'token init --label alice --profile pkcs15+onepin',
  ],
  async run(args, context) {
    const dryRun = args['dry-run'];
    const profile = loadProfile(args.profile ?? 'pkcs15', context.interaction);
    if (profile.keys.length + profile.certificates.length + profile.data.length + profile.morePins.length > 0)
      context.warn('Only the first PIN of the profile is set up. `tokensmith apply` does the rest.');
    const settings = { ...initOptionsOf(profile), authId: args['auth-id'] ?? profile.firstPin.authId };
    const token = await initToken({ ...tokenAccess(args, context), ...settings, label: args.label, dryRun });
    const text = dryRun
      ? [`Would initialize a ${token.model} token as ${quoted(token.label)}`]
      : [`Initialized token ${quoted(token.label)}`, token.uri];
    return { json: { ...token, dryRun }, text };
  },
});
