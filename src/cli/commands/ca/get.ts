import { getIssued } from '../../../ca/list.js';
import { certificatePem } from '../../../formats/certificate.js';
import { defineCommand } from '../../command.js';
import { encodingOption, outputOptions } from '../../options.js';
import { caDestination, caOption, issuedOptions } from './options.js';

export default defineCommand({
  options: {
    ...caOption,
    ...issuedOptions,
    ...encodingOption,
    ...outputOptions,
  },
  examples: ['ca get --ca pki/issuing --serial 4F2A --out www.pem'],
  async run(args) {
    const destination = caDestination(args);
    const certificate = await getIssued(args);
    const pem = certificatePem(certificate);
    return destination.deliver(args.format === 'der' ? certificate.der : pem, 'the certificate', { certificate: pem });
  },
});
