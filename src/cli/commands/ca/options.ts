import { checkNotCaFile } from '../../../ca/authority.js';
import type { CaAccess } from '../../../ca/key-access.js';
import type { IssuedSelector } from '../../../ca/select.js';
import type { CaUrls } from '../../../ca/template/extension-values.js';
import type { OptionSpecs, OptionValues } from '../../command.js';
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

export const issuedArgument = {
  cert: { describe: 'The certificate, unless --serial or --name says which', optional: true },
} as const;

export const issuedOptions = {
  serial: { type: 'string', value: 'HEX', describe: 'The certificate, by its serial number' },
  name: { type: 'string', value: 'NAME', describe: 'The certificate, by its common name or subject' },
} as const satisfies OptionSpecs;

export function issuedSelector({
  cert,
  serial,
  name,
}: OptionValues<typeof issuedOptions> & { cert?: string | undefined }): IssuedSelector {
  return { certificate: cert, serial, name };
}

export const generationOption = {
  generation: { type: 'integer', describe: "Which of the CA's keys, counted from 1 (default: the current one)" },
} as const satisfies OptionSpecs;

export const urlOptions = {
  'crl-url': { type: 'list', value: 'URL', describe: 'Where its CRL will be published; goes into what it issues' },
  'issuer-url': { type: 'list', value: 'URL', describe: 'Where its certificate will be published' },
  'ocsp-url': { type: 'list', value: 'URL', describe: 'Where its OCSP responder will answer' },
} as const satisfies OptionSpecs;

export function urlsOf(args: OptionValues<typeof urlOptions>): CaUrls {
  const lists = Object.entries({ crl: args['crl-url'], issuer: args['issuer-url'], ocsp: args['ocsp-url'] });
  return Object.fromEntries(lists.filter(([, list]) => list.length > 0));
}
