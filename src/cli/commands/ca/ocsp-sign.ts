import { presignOcsp } from '../../../ca/ocsp/presign.js';
import { counted } from '../../../formats/text.js';
import { defineCommand } from '../../command.js';
import { dryRunOption } from '../../options.js';
import { ocspAccess, ocspOptions } from './ocsp-options.js';

export default defineCommand({
  description:
    'Each response goes under the path that a GET for it has, and into DIR/serial/SERIAL.der. Those of an earlier run are replaced.',
  options: {
    'out-dir': { type: 'string', value: 'DIR', required: true, describe: "The web server's directory" },
    days: { type: 'integer', describe: 'How long the responses hold (default: 7)' },
    ...ocspOptions,
    ...dryRunOption,
  },
  examples: ['ca ocsp sign --ca pki/root --out-dir www/ocsp --days 90'],
  async run(args, context) {
    const { days, 'out-dir': outDir, 'dry-run': dryRun } = args;
    const { certificates } = await presignOcsp({ ...ocspAccess(args, context), outDir, days, dryRun });
    return {
      json: { certificates, dryRun },
      text: `${dryRun ? 'Would sign' : 'Signed'} responses for ${counted(certificates, 'certificate')} into ${outDir}`,
    };
  },
});
