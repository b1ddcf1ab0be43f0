import { describeCertificate, listCertificates } from '../../../token/certificates.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { tokenAccess, tokenOptions } from '../../options.js';
import { day, table } from '../../output.js';

export default defineCommand({
  description: 'It needs no PIN.',
  options: tokenOptions,
  examples: ['cert list --token alice'],
  async run(args, context) {
    const certificates = (await withToken(tokenAccess(args, context), listCertificates)).map(describeCertificate);
    if (certificates.length === 0) context.note('The token has no certificates.');
    const rows = certificates.map(({ label, id, notAfter, subject }) => [label, id, day(notAfter), subject]);
    return { json: certificates, text: rows.length > 0 ? table(rows, ['LABEL', 'ID', 'UNTIL', 'SUBJECT']) : [] };
  },
});
