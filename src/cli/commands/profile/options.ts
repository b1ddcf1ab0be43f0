import { TokensmithError } from '../../../errors.js';
import { readSecretReference } from '../../../formats/secret-reference.js';
import { type Secret, secretVariable } from '../../../interaction.js';
import type { PlanOptions } from '../../../profile/plan/target.js';
import { parseAuthId } from '../../../token/pins/family.js';
import type { OptionSpecs, OptionValues } from '../../command.js';
import type { Context } from '../../context.js';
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
  'pin-of': {
    type: 'list',
    value: 'ID=SECRET',
    describe: 'A further user PIN, by auth ID; else TOKENSMITH_PIN_02 and so on',
  },
  'puk-of': { type: 'list', value: 'ID=SECRET', describe: 'Its PUK; else TOKENSMITH_PUK_02 and so on' },
  'ca-pin': { type: 'secret', describe: 'PIN of the token of a CA that signs for the profile' },
  passphrase: { type: 'secret', describe: 'Passphrase of the key files that the profile imports' },
  ...finalTryOption,
} as const satisfies OptionSpecs;

/** Reads `NAME=VALUE` words. A value is never quoted in an error, as it may be a secret. */
export function pairsOf(
  words: readonly string[],
  option: string,
  nameOf = (name: string): string => name,
): Record<string, string> {
  const pairs = new Map<string, string>();
  for (const word of words) {
    const [, typed, value = ''] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (typed === undefined) throw new TokensmithError('USAGE', `--${option} needs a name, "=" and a value`);
    const name = nameOf(typed);
    if (pairs.has(name)) throw new TokensmithError('USAGE', `--${option} gives ${name} twice`);
    pairs.set(name, value);
  }
  return Object.fromEntries(pairs);
}

export function planAccess(args: OptionValues<typeof planOptions>, context: Context): PlanOptions {
  if (args['pin-file'] !== undefined && args.batch === undefined)
    throw new TokensmithError('USAGE', '--pin-file needs --batch');
  const given = {
    pin: pairsOf(args['pin-of'], 'pin-of', parseAuthId),
    puk: pairsOf(args['puk-of'], 'puk-of', parseAuthId),
  };
  const secretOf = (kind: 'pin' | 'puk', authId: string): Secret => {
    const reference = given[kind][authId];
    if (reference !== undefined) return readSecretReference(reference);
    const asked = context.secret(`${kind}-${authId}`);
    return async (request) => {
      const value = typeof asked === 'string' ? asked : await asked(request);
      if (value !== undefined || request.optional) return value;
      throw new TokensmithError('SECRET_REQUIRED', `The ${request.description} is needed, and none was given`, {
        hint: `Pass --${kind}-of ${authId}=env:NAME, or set ${secretVariable(`${kind}-${authId}`)}.`,
      });
    };
  };
  return {
    ...tokenAccess(args, context),
    caPin: context.secret('ca-pin'),
    passphrase: context.secret('passphrase'),
    secretsOf: (authId) => ({ pin: secretOf('pin', authId), puk: secretOf('puk', authId) }),
    device: args.device,
    erase: args.erase || undefined,
  };
}
