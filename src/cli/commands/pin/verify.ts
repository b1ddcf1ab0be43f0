import { PIN_NAMES } from '../../../token/pin-policy.js';
import { verifyPin } from '../../../token/pins/verify.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { tokenAccess } from '../../options.js';
import { allSecretOptions, chosenKind, typeOption } from './options.js';

export default defineCommand({
  description: 'A wrong one spends a try, and the exit status is then 1.',
  options: { ...allSecretOptions, ...typeOption },
  examples: ['pin verify --token alice', 'pin verify --auth-id 02 --pin env:PIN', 'pin verify --type puk'],
  run(args, context) {
    const kind = chosenKind(args);
    return withToken(tokenAccess(args, context), async (token) => {
      await verifyPin(token, kind);
      return {
        json: { token: token.info.label, kind, verified: true },
        text: `The ${PIN_NAMES[kind]} of ${token.name} is right`,
      };
    });
  },
});
