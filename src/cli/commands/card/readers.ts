import { listReaders } from '../../../card/readers.js';
import { defineCommand } from '../../command.js';
import { readerTable } from './views.js';

export default defineCommand({
  description: 'It sends nothing to any card. --reader takes the number, the name or the ATR that is shown here.',
  examples: ['card readers'],
  async run(_args, context) {
    const readers = await listReaders();
    if (readers.length === 0) context.note('No card reader was found. Plug one in, or run `tokensmith doctor`.');
    return { json: readers, text: readers.length > 0 ? readerTable(readers) : [] };
  },
});
