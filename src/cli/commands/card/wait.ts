import { findReader, waitForRemoval } from '../../../card/readers.js';
import { defineCommand } from '../../command.js';
import { readerTable } from './views.js';

export default defineCommand({
  description: 'It returns at once if the card is already there. A USB token counts as a reader with a card.',
  options: {
    reader: {
      type: 'string',
      value: 'READER',
      alias: 'r',
      describe: "A reader's number or name, or a card's ATR (default: any)",
    },
    removal: { type: 'flag', describe: 'Wait for the card to be taken out instead' },
    timeout: { type: 'integer', value: 'SECONDS', describe: 'Fail after this long (default: never)' },
  },
  examples: ['card wait', 'card wait --reader Nitrokey --timeout 30', 'card wait --removal'],
  async run({ reader, removal, timeout }, context) {
    const selector = { reader, wait: timeout ?? true, first: true, ...context.interaction };
    if (removal) {
      await waitForRemoval(selector);
      return { json: { card: 'absent' }, text: 'The card is out.' };
    }
    const found = await findReader(selector);
    return { json: found, text: readerTable([found]) };
  },
});
