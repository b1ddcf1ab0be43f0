import { CERTIFICATE_STATUSES, listIssued } from '../../../ca/list.js';
import { defineCommand } from '../../command.js';
import { day, table } from '../../output.js';
import { caOption } from './options.js';

export default defineCommand({
  options: {
    ...caOption,
    status: { type: 'string', value: 'STATUS', choices: CERTIFICATE_STATUSES, describe: 'Only those in this state' },
    'expiring-within': { type: 'integer', value: 'DAYS', describe: 'Only valid ones that expire so soon' },
    name: { type: 'string', value: 'TEXT', describe: 'Only those with this in their subject' },
  },
  examples: ['ca list --ca pki/issuing', 'ca list --ca pki/issuing --expiring-within 30'],
  async run(args, context) {
    const certificates = await listIssued({ ...args, expiringWithin: args['expiring-within'] });
    if (certificates.length === 0) context.note('There is no such certificate.');
    const rows = certificates.map(({ serial, status, notAfter, subject }) => [serial, status, day(notAfter), subject]);
    return { json: certificates, text: rows.length > 0 ? table(rows, ['SERIAL', 'STATUS', 'UNTIL', 'SUBJECT']) : [] };
  },
});
