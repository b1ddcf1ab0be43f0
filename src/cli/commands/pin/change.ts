import { PIN_NAMES } from '../../../token/pin-policy.js';
import { changePin } from '../../../token/pins/change.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, tokenAccess } from '../../options.js';
import { allSecretOptions, chosenKind, newPinOption, typeOption } from './options.js';

export default defineCommand({
  description:
    'Keys are not affected. If it is interrupted, run it again. With --type puk or so-puk, the SO PIN can stand in for a PUK that is lost or was never set.',
  options: { ...allSecretOptions, ...newPinOption, ...typeOption, ...dryRunOption },
  examples: [
    'pin change --token alice',
    'pin change --so-pin env:OLD --new-pin env:NEW',
    'pin change --type puk --so-pin env:SO_PIN --new-pin env:PUK',
  ],
  run(args, context) {
    const [kind, dryRun] = [chosenKind(args), args['dry-run']];
    return withToken(tokenAccess(args, context), async (token) => {
      await changePin(token, {
        kind,
        newPin: context.secret('new-pin'),
        bySoPin: kind.endsWith('puk') && args['so-pin'] !== undefined && args[kind] === undefined,
        dryRun,
      });
      return {
        json: { token: token.info.label, kind, dryRun },
        text: `${dryRun ? 'Would change' : 'Changed'} the ${PIN_NAMES[kind]} of ${token.name}`,
      };
    });
  },
});
