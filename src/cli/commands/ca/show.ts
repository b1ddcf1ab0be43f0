import { describeCa } from '../../../ca/describe.js';
import { defineCommand } from '../../command.js';
import { caOption } from './options.js';
import { caLines } from './views.js';

export default defineCommand({
  options: caOption,
  examples: ['ca show --ca pki/root'],
  async run({ ca }) {
    const info = await describeCa({ ca });
    return { json: info, text: caLines(info) };
  },
});
