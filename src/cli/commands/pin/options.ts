import { TokensmithError } from '../../../errors.js';
import { PIN_KINDS, type PinKind } from '../../../token/pin-policy.js';
import type { OptionSpecs } from '../../command.js';
import { officerOptions, soPukOption, tokenOptions } from '../../options.js';

export const allSecretOptions = { ...tokenOptions, ...officerOptions, ...soPukOption } as const satisfies OptionSpecs;

export const newPinOption = {
  'new-pin': { type: 'secret', describe: 'The new value' },
} as const satisfies OptionSpecs;

export const typeOption = {
  type: {
    type: 'string',
    value: 'TYPE',
    choices: PIN_KINDS,
    describe: 'Which secret (default: the one that is given as an option, else pin)',
  },
} as const satisfies OptionSpecs;

/** The one of these secrets that is on the command line. Variables do not count: a script often sets them all. */
export function namedKind<Kind extends PinKind>(
  args: Record<Kind, string | undefined>,
  kinds: readonly Kind[],
  hint: string,
): Kind | undefined {
  const named = kinds.filter((kind) => args[kind] !== undefined);
  if (named.length < 2) return named[0];
  throw new TokensmithError('USAGE', `${named.map((kind) => `--${kind}`).join(' and ')} are given together`, { hint });
}

export function chosenKind(args: Record<PinKind, string | undefined> & { type: PinKind | undefined }): PinKind {
  return args.type ?? namedKind(args, PIN_KINDS, 'Give only one, or say which is meant with --type.') ?? 'pin';
}
