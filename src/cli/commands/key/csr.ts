import { csrPem } from '../../../formats/csr.js';
import { createCsr } from '../../../token/key-csr.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import {
  encodingOption,
  keyOptions,
  keySelector,
  outputOptions,
  signingOptions,
  tokenAccess,
  tokenOptions,
} from '../../options.js';
import { Destination } from '../../output.js';

export default defineCommand({
  options: {
    ...keyOptions,
    subject: {
      type: 'string',
      value: 'DN',
      required: true,
      describe: '/C=GB/O=Example/CN=Name or CN=Name,O=Example,C=GB',
    },
    san: { type: 'list', value: 'NAME', describe: 'An alternative name: DNS:, IP:, email: or URI: and its value' },
    ...signingOptions,
    ...encodingOption,
    ...outputOptions,
    ...tokenOptions,
  },
  examples: ['key csr --key web --subject /CN=www.example.org --san DNS:www.example.org --out web.csr'],
  async run(args, context) {
    const destination = new Destination(args);
    const options = {
      key: keySelector(args),
      subject: args.subject,
      alternativeNames: args.san,
      hash: args.hash,
      padding: args.padding,
    };
    const csr = await withToken(tokenAccess(args, context), (token) => createCsr(token, options));
    return destination.deliver(args.format === 'der' ? csr : csrPem(csr), 'the request', { csr: csrPem(csr) });
  },
});
