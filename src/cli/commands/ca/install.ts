import { installCaCertificate } from '../../../ca/install.js';
import { defineCommand } from '../../command.js';
import { dryRunOption } from '../../options.js';
import { caAccess, caKeyOptions, caOption } from './options.js';
import { caLines } from './views.js';

export default defineCommand({
  description:
    "It checks the key and every signature up to the root, and stores the certificate in the directory and on the CA's token.",
  positionals: { cert: { describe: "The CA's certificate" } },
  options: {
    ...caOption,
    chain: { type: 'list', value: 'FILE', describe: "The certificates above it, in any order: the issuer's chain.pem" },
    ...caKeyOptions,
    ...dryRunOption,
  },
  examples: ['ca install --ca pki/issuing issuing.pem --chain pki/root/chain.pem'],
  async run(args, context) {
    const dryRun = args['dry-run'];
    const info = await installCaCertificate({
      ...caAccess(args, context),
      ca: args.ca,
      certificate: args.cert,
      chain: args.chain,
      dryRun,
    });
    return {
      json: { ...info, dryRun },
      text: dryRun
        ? `Would install ${args.cert} in ${args.ca}`
        : [`Installed ${args.cert} in ${args.ca}`, '', ...caLines(info)],
    };
  },
});
