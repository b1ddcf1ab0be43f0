/** The options that name the shares of a DKEK, and what opens them. */
import { readSecretReference } from '../formats/secret-reference.js';
import type { DkekOptions } from '../token/dkek/shares.js';
import type { OptionSpecs } from './command.js';
import type { Context } from './context.js';

const unlockShareOptions = {
  'dkek-passphrase': {
    type: 'list',
    value: 'SECRET',
    describe: 'Passphrase of each share, in order; one serves for all',
  },
  custodian: { type: 'list', value: 'FILE', describe: "A custodian's part, for a share that has no passphrase" },
} as const satisfies OptionSpecs;

export const shareOptions = {
  'dkek-share': { type: 'list', value: 'FILE', describe: "Nitrokey HSM: a share of the card's DKEK" },
  ...unlockShareOptions,
} as const satisfies OptionSpecs;

export const noDkekOption = {
  'no-dkek': { type: 'flag', describe: 'Nitrokey HSM: no DKEK, so that no key can ever be backed up' },
} as const satisfies OptionSpecs;

/** For the commands that have no other passphrase. */
export const plainPassphraseOption = {
  passphrase: { type: 'list', value: 'SECRET', describe: 'The same as --dkek-passphrase' },
} as const satisfies OptionSpecs;

interface DkekArguments {
  'dkek-share'?: string[];
  'dkek-passphrase': string[];
  custodian: string[];
  'dkek-shares'?: number | undefined;
  'no-dkek'?: boolean;
  passphrase?: string | string[] | undefined;
}

export function dkekAccess(args: DkekArguments, context: Context): DkekOptions {
  const plain = Array.isArray(args.passphrase) ? args.passphrase : undefined;
  const given = [...args['dkek-passphrase'], ...(plain ?? [])].map(readSecretReference);
  const fallback = (plain && context.givenSecret('passphrase')) ?? context.secret('dkek-passphrase');
  return {
    shares: args['dkek-share'],
    passphrases: given.length > 0 ? given : [fallback],
    custodians: args.custodian,
    count: args['dkek-shares'],
    none: args['no-dkek'],
  };
}
