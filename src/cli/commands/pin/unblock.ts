import { PIN_NAMES } from '../../../token/pin-policy.js';
import { unblockPin } from '../../../token/pins/unblock.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, tokenAccess } from '../../options.js';
import { allSecretOptions, namedKind, newPinOption } from './options.js';

const UNBLOCKERS = ['puk', 'so-pin', 'so-puk'] as const;

export default defineCommand({
  description: 'The PUK or the SO PIN sets a new user PIN, and the SO PUK a new SO PIN. Keys are not affected.',
  options: {
    ...allSecretOptions,
    ...newPinOption,
    by: {
      type: 'string',
      value: 'TYPE',
      choices: UNBLOCKERS,
      describe: 'Which secret to use (default: the one that is given, else the PUK)',
    },
    ...dryRunOption,
  },
  examples: ['pin unblock --token alice', 'pin unblock --so-pin env:SO_PIN --new-pin env:NEW'],
  run(args, context) {
    const dryRun = args['dry-run'];
    const wanted = args.by ?? namedKind(args, UNBLOCKERS, 'Give only one, or say which is to be used with --by.');
    return withToken(tokenAccess(args, context), async (token) => {
      const by = await unblockPin(token, { by: wanted, newPin: context.secret('new-pin'), dryRun });
      const kind = by === 'so-puk' ? 'so-pin' : 'pin';
      return {
        json: { token: token.info.label, kind, by, dryRun },
        text: `${dryRun ? 'Would set' : 'Set'} a new ${PIN_NAMES[kind]} on ${token.name}, with the ${PIN_NAMES[by]}`,
      };
    });
  },
});
