import { TokensmithError } from '../../../errors.js';
import { quoted } from '../../../formats/text.js';
import { addPin } from '../../../token/pins/add.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, officerOptions, tokenAccess, tokenOptions } from '../../options.js';

export default defineCommand({
  description:
    'Keys that are made with its --auth-id can be used with no other PIN. If it is interrupted, run it again.',
  options: {
    ...tokenOptions,
    'auth-id': { type: 'string', value: 'HEX', describe: 'The ID of the new PIN (default: the next free one)' },
    label: { type: 'string', value: 'LABEL', describe: 'The name of the new PIN' },
    pin: { type: 'secret', describe: 'The new PIN' },
    'new-pin': { type: 'secret', describe: 'The same as --pin' },
    ...officerOptions,
    puk: { type: 'secret', describe: 'A PUK for the new PIN' },
    'puk-id': { type: 'string', value: 'HEX', describe: 'The ID of its PUK' },
    'puk-label': { type: 'string', value: 'LABEL', describe: 'The name of its PUK' },
    ...dryRunOption,
  },
  examples: ['pin add --token alice --auth-id 02 --label Signing --pin env:NEW --so-pin env:SO_PIN'],
  async run(args, context) {
    const dryRun = args['dry-run'];
    if (args.pin !== undefined && args['new-pin'] !== undefined) {
      throw new TokensmithError('USAGE', '--pin and --new-pin both give the new PIN', {
        hint: 'Leave one out. Adding a PIN takes the SO PIN, and no other user PIN.',
      });
    }
    const { authId, soPin, ...access } = tokenAccess(args, context);
    // TOKENSMITH_PIN and TOKENSMITH_PUK hold the secrets of the first PIN, which the new one must not get by accident.
    const secrets = {
      pin: context.secret(args.pin === undefined ? 'new-pin' : 'pin'),
      puk: context.secret(args.puk === undefined ? 'new-puk' : 'puk'),
    };
    const names = { authId, label: args.label, pukId: args['puk-id'], pukLabel: args['puk-label'] };
    const added = await withToken({ ...access, soPin }, (token) => addPin(token, { ...names, ...secrets, dryRun }));
    const pin = `PIN ${added.authId} (${quoted(added.label)}, ${added.hasPuk ? 'with a' : 'without a'} PUK)`;
    return {
      json: { ...added, dryRun },
      text: `${dryRun ? 'Would add' : 'Added'} ${pin}. Other programs see it as token ${quoted(added.token)}.`,
    };
  },
});
