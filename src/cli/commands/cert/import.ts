import { readCertificates } from '../../../formats/certificate.js';
import { importCertificates } from '../../../token/edit/import-certificates.js';
import { withToken } from '../../../token/token.js';
import { changesOutcome } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, officerOptions, tokenAccess, tokenOptions } from '../../options.js';

export default defineCommand({
  description: 'A certificate takes the ID and label of its key on the token. Those that are there already stay.',
  positionals: { file: { describe: 'PEM, DER or PKCS#7, with one certificate or several' } },
  options: {
    label: { type: 'string', value: 'LABEL', describe: "Its name (default: its key's, else its common name)" },
    id: { type: 'string', value: 'HEX', describe: 'Its ID, which must not be that of another key' },
    trusted: { type: 'flag', describe: 'Mark it as a trust anchor, which takes the SO PIN' },
    force: { type: 'flag', describe: 'Replace a certificate that has the same ID' },
    ...tokenOptions,
    ...officerOptions,
    ...dryRunOption,
  },
  examples: ['cert import auth.pem', 'cert import root.pem --trusted --so-pin env:SO_PIN'],
  async run(args, context) {
    const { label, id, trusted, force: replace, 'dry-run': dryRun } = args;
    const certificates = readCertificates(args.file);
    const changes = await withToken(tokenAccess(args, context), (token) =>
      importCertificates(token, certificates, { label, id, trusted, replace, dryRun }),
    );
    return changesOutcome(changes, dryRun);
  },
});
