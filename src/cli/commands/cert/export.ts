import { certificatePem } from '../../../formats/certificate.js';
import { describeCertificate, findCertificate } from '../../../token/certificates.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { encodingOption, outputOptions, tokenAccess, tokenOptions } from '../../options.js';
import { Destination } from '../../output.js';
import { certificateOptions, certificateSelector } from './options.js';

export default defineCommand({
  options: { ...certificateOptions, ...encodingOption, ...outputOptions, ...tokenOptions },
  examples: ['cert export --label auth --out auth.pem'],
  async run(args, context) {
    const destination = new Destination(args);
    const stored = await withToken(tokenAccess(args, context), (token) =>
      findCertificate(token, certificateSelector(args)),
    );
    const pem = certificatePem(stored.certificate);
    const json = { ...describeCertificate(stored), certificate: pem };
    return destination.deliver(args.format === 'der' ? stored.certificate.der : pem, 'the certificate', json);
  },
});
