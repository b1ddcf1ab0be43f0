/** The secrets of a token's further user PINs, for commands that work on all of them. */
import { TokensmithError } from '../errors.js';
import { readSecretReference } from '../formats/secret-reference.js';
import { type Secret, secretVariable } from '../interaction.js';
import { parseAuthId } from '../token/pins/family.js';
import type { OptionSpecs } from './command.js';
import type { Context } from './context.js';
import { pairsOf } from './options.js';

export const morePinOptions = {
  'pin-of': {
    type: 'list',
    value: 'ID=SECRET',
    describe: 'A further user PIN, by auth ID; else TOKENSMITH_PIN_02 and so on',
  },
  'puk-of': { type: 'list', value: 'ID=SECRET', describe: 'Its PUK; else TOKENSMITH_PUK_02 and so on' },
} as const satisfies OptionSpecs;

export function secretsOfPins(
  args: { 'pin-of': string[]; 'puk-of'?: string[] },
  context: Context,
): (authId: string) => { pin: Secret; puk: Secret } {
  const given = {
    pin: pairsOf(args['pin-of'], 'pin-of', parseAuthId),
    puk: pairsOf(args['puk-of'] ?? [], 'puk-of', parseAuthId),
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
  return (authId) => ({ pin: secretOf('pin', authId), puk: secretOf('puk', authId) });
}
