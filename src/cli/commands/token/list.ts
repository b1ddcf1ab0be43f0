import { listTokens } from '../../../token/select.js';
import { defineCommand } from '../../command.js';
import { selectTokenOptions } from '../../options.js';
import { table } from '../../output.js';

export default defineCommand({
  options: selectTokenOptions,
  examples: ['token list'],
  async run({ module, token, reader, wait }, context) {
    const found = await listTokens({ module, token, reader, wait, unopened: true, ...context.interaction });
    const tokens = found.filter(({ initialized }) => initialized);
    for (const { serial, slot } of found.filter(({ initialized }) => !initialized))
      context.note(
        `A blank token${serial && ` with serial ${serial}`} is in ${slot}. Start with \`tokensmith token init\`.`,
      );
    if (found.length === 0)
      context.note('No token was found. Make one with `tokensmith token init`, or run `tokensmith doctor`.');
    const rows = tokens.map(({ label, serial, device, userPin, uri }) => [label, serial, device, userPin, uri]);
    return { json: tokens, text: rows.length > 0 ? table(rows, ['LABEL', 'SERIAL', 'DEVICE', 'PIN', 'URI']) : [] };
  },
});
