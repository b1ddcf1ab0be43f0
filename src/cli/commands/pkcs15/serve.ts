import { traceToFile } from '../../../card/trace.js';
import { insertCard, parseVpcdAddress } from '../../../card/vpcd.js';
import { TokensmithError } from '../../../errors.js';
import { tokenAsCard } from '../../../pkcs15/serve/token-card.js';
import { withToken } from '../../../token/token.js';
import { traceOptions } from '../../card-options.js';
import { defineCommand } from '../../command.js';
import { secretsOfPins } from '../../more-pins.js';
import { tokenAccess } from '../../options.js';
import { printOutcome } from '../../output.js';
import { untilStopped } from '../../until-stopped.js';
import { imageOptions } from './image.js';

export default defineCommand({
  description:
    'OpenSC then sees a PKCS#15 card, until this is stopped. The PIN is needed once to list the keys; the card itself starts locked.',
  options: {
    vpcd: {
      type: 'string',
      value: 'HOST:PORT',
      describe: "The reader of vsmartcard's vpcd (default: 127.0.0.1:35963)",
    },
    ...traceOptions,
    ...imageOptions,
  },
  examples: ['pkcs15 serve --token alice --vpcd 127.0.0.1:35963'],
  run(args, context) {
    const address = parseVpcdAddress(args.vpcd ?? '');
    const trace = args.trace === undefined ? undefined : traceToFile(args.trace, args);
    return withToken(tokenAccess(args, context), async (token) => {
      const card = await insertCard(await tokenAsCard(token, { secretsOf: secretsOfPins(args, context) }), address, {
        trace,
      });
      const stopped = untilStopped();
      stopped.addEventListener('abort', () => {
        card.pull();
      });
      printOutcome(
        {
          json: { token: token.info.label, ...address },
          text: `Serving ${token.name} in the reader at ${address.host}:${address.port}`,
        },
        context.json,
      );
      await card.removed;
      if (!stopped.aborted)
        throw new TokensmithError('READER_NOT_FOUND', 'The reader has gone away', { hint: 'Keep pcscd running.' });
      return { json: undefined };
    });
  },
});
