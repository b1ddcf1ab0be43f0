import { TokensmithError } from '../../../errors.js';
import type { PlanOptions } from '../../../profile/plan/target.js';
import type { OptionSpecs, OptionValues } from '../../command.js';
import type { Context } from '../../context.js';
import { dkekAccess, noDkekOption, shareOptions } from '../../dkek-options.js';
import { morePinOptions, secretsOfPins } from '../../more-pins.js';
import {
  finalTryOption,
  officerOptions,
  selectTokenOptions,
  soPukOption,
  tokenAccess,
  tokenOptions,
} from '../../options.js';

export const profileArgument = {
  profile: { describe: 'A built-in name, a YAML file or an OpenSC .profile, with options after "+"' },
} as const;

export const variableOption = {
  var: { type: 'list', value: 'NAME=VALUE', describe: 'The value of a variable' },
} as const satisfies OptionSpecs;

export const planOptions = {
  ...variableOption,
  batch: {
    type: 'string',
    value: 'FILE',
    describe: 'A CSV file: one token for each row, one variable for each column',
  },
  'pin-file': {
    type: 'string',
    value: 'FILE',
    describe: "With --batch: generate each token's PINs and PUKs into this private CSV file, or read them from it",
  },
  device: { type: 'string', value: 'NAME', describe: 'Also apply the limits of a device, such as nitrokey-hsm' },
  erase: { type: 'flag', describe: 'Erase the token first, if it is in use' },
  ...selectTokenOptions,
  token: {
    ...selectTokenOptions.token,
    describe: "The token (default: the one with the profile's label, else a blank one)",
  },
  pin: tokenOptions.pin,
  ...officerOptions,
  ...soPukOption,
  ...morePinOptions,
  'ca-pin': { type: 'secret', describe: 'PIN of the token of a CA that signs for the profile' },
  passphrase: { type: 'secret', describe: 'Passphrase of the key files that the profile imports' },
  ...shareOptions,
  ...noDkekOption,
  ...finalTryOption,
} as const satisfies OptionSpecs;

export function planAccess(args: OptionValues<typeof planOptions>, context: Context): PlanOptions {
  if (args['pin-file'] !== undefined && args.batch === undefined)
    throw new TokensmithError('USAGE', '--pin-file needs --batch');
  return {
    ...tokenAccess(args, context),
    caPin: context.secret('ca-pin'),
    passphrase: context.secret('passphrase'),
    secretsOf: secretsOfPins(args, context),
    device: args.device,
    dkek: dkekAccess(args, context),
    erase: args.erase || undefined,
  };
}
