import type { OcspOptions } from '../../../ca/ocsp/signers.js';
import type { OptionSpecs, OptionValues } from '../../command.js';
import type { Context } from '../../context.js';
import { caAccess, caKeyOptions, caOption } from './options.js';

export const ocspOptions = {
  ...caOption,
  responder: {
    type: 'list',
    value: 'CERT',
    describe: "A certificate from the template ocsp, which signs in the CA's place",
  },
  'responder-key': { type: 'list', value: 'FILE', describe: 'Its private key (default: the one on a token)' },
  ...caKeyOptions,
  passphrase: { type: 'secret', describe: 'Passphrase of a key file' },
} as const satisfies OptionSpecs;

export function ocspAccess(args: OptionValues<typeof ocspOptions>, context: Context): OcspOptions {
  return { ...caAccess(args, context), ca: args.ca, responders: args.responder, responderKeys: args['responder-key'] };
}
