import { listIssued } from '../../../ca/list.js';
import { defineCommand } from '../../command.js';
import { day, table } from '../../output.js';
import { caOption } from './options.js';

export default defineCommand({
  options: caOption,
  examples: ['ca list --ca pki/issuing'],
  async run({ ca }, context) {
    const certificates = await listIssued({ ca });
    if (certificates.length === 0) context.note('The CA has issued nothing yet.');
    const rows = certificates.map(({ serial, status, notAfter, subject }) => [serial, status, day(notAfter), subject]);
    return { json: certificates, text: rows.length > 0 ? table(rows, ['SERIAL', 'STATUS', 'UNTIL', 'SUBJECT']) : [] };
  },
});
