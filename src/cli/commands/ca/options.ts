import { checkNotCaFile } from '../../../ca/authority.js';
import type { CaAccess } from '../../../ca/key-access.js';
import type { OptionSpecs } from '../../command.js';
import type { Context } from '../../context.js';
import { tokenAccess, tokenOptions } from '../../options.js';
import { Destination } from '../../output.js';

export const caOption = {
  ca: { type: 'string', value: 'DIR', required: true, describe: "The CA's directory" },
} as const satisfies OptionSpecs;

export const caKeyOptions = {
  ...tokenOptions,
  token: { type: 'string', value: 'LABEL|URI', describe: "The CA's token (default: the one that has its key)" },
  'ca-pin': { type: 'secret', describe: "PIN of the CA's token; the same as --pin here" },
  passphrase: { type: 'secret', describe: 'Passphrase of a sub-CA whose key is in a file' },
} as const satisfies OptionSpecs;

/** --ca-pin and --pin both name the CA's PIN, and an option wins over either variable. */
export function caAccess(args: Parameters<typeof tokenAccess>[0], context: Context): CaAccess {
  const [caPin, pin] = [context.secret('ca-pin'), context.secret('pin')];
  const usesCaPin =
    typeof caPin === 'string' || (typeof pin !== 'string' && context.givenSecret('ca-pin') !== undefined);
  return { ...tokenAccess(args, context), pin: usesCaPin ? caPin : pin, passphrase: context.secret('passphrase') };
}

/** Where `--out` sends a result, which is never one of the CA's own files. */
export function caDestination(args: { ca: string; out: string | undefined; force: boolean }): Destination {
  if (args.out !== undefined) checkNotCaFile(args.ca, args.out);
  return new Destination(args);
}
