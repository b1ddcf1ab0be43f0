import { exportCa } from '../../../ca/openssl/export.js';
import { counted } from '../../../formats/text.js';
import { defineCommand } from '../../command.js';
import { dryRunOption } from '../../options.js';
import { caOption, generationOption } from './options.js';

export default defineCommand({
  description: 'It needs no token. From then on, sign from one of the two directories only.',
  options: {
    ...caOption,
    'out-dir': { type: 'string', value: 'DIR', required: true, describe: 'A directory that is new or empty' },
    ...generationOption,
    ...dryRunOption,
  },
  examples: ['ca export --ca pki/issuing --out-dir openssl-ca'],
  async run({ ca, generation, 'out-dir': outDir, 'dry-run': dryRun }) {
    const { certificates } = await exportCa({ ca, outDir, generation, dryRun });
    return {
      json: { dir: outDir, certificates, dryRun },
      text: `${dryRun ? 'Would export' : 'Exported'} ${counted(certificates, 'certificate')} to ${outDir}. The first line of its openssl.cnf says how to run it.`,
    };
  },
});
