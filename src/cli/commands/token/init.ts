import { quoted } from '../../../formats/text.js';
import { loadProfile } from '../../../profile/load.js';
import { dkekOf, initOptionsOf } from '../../../profile/model.js';
import { deviceOf } from '../../../token/devices/index.js';
import { dkekAccess, noDkekOption, plainPassphraseOption, shareOptions } from '../../dkek-options.js';
import { dkekLine } from './views.js';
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
    device: { type: 'string', value: 'NAME', describe: 'Also apply the limits of a device, such as nitrokey-hsm' },
    ...shareOptions,
    ...plainPassphraseOption,
    'dkek-shares': {
      type: 'integer',
      value: 'N',
      describe: 'Nitrokey HSM: how many shares there are, if some are imported later',
    },
    ...noDkekOption,
    ...dryRunOption,
  },
  examples: [
    'token init --label root --so-pin env:SO_PIN --pin env:PIN',
    'token init --label alice --profile pkcs15+onepin',
    'token init --module opensc --label root --dkek-share first.share --dkek-share second.share',
  ],
  async run(args, context) {
    const dryRun = args['dry-run'];
    const profile = loadProfile(args.profile ?? 'pkcs15', context.interaction);
    if (profile.keys.length + profile.certificates.length + profile.data.length + profile.morePins.length > 0)
      context.warn('Only the first PIN of the profile is set up. `tokensmith apply` does the rest.');
    const dkek = dkekOf(profile, dkekAccess(args, context));
    const settings = {
      ...initOptionsOf(profile),
      authId: args['auth-id'] ?? profile.firstPin.authId,
      device: args.device ?? profile.device,
      dkek,
    };
    const token = await initToken({ ...tokenAccess(args, context), ...settings, label: args.label, dryRun });
    if (args['dkek-share'].length > 0 && !deviceOf(token).hasDkek)
      context.warn('This token has no DKEK, so the shares were not used.');
    const text = dryRun
      ? [`Would initialize a ${deviceOf(token).title} as ${quoted(token.label)}`]
      : [
          `Initialized token ${quoted(token.label)}`,
          token.uri,
          ...(token.dkek ? [`DKEK: ${dkekLine(token.dkek)}`] : []),
        ];
    return { json: { ...token, dryRun }, text };
  },
});
