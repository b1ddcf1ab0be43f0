/** What OpenSC's programs have in common here. */
import { TokensmithError } from '../../errors.js';
import { parseHex } from '../../formats/hex.js';
import { PKCS15_AID } from '../../pkcs15/paths.js';
import { namesSoftHsm } from '../../token/module-paths.js';
import { mapPins } from '../../token/pins/members.js';
import { readRecord } from '../../token/record/store.js';
import { type Token, type TokenOptions, withToken } from '../../token/token.js';
import type { Context } from '../context.js';
import { tokenAccess } from '../options.js';
import type { DialectArguments, DialectOptions } from './getopt.js';

export const SHARED_OPTIONS = {
  version: { describe: 'Print the version' },
  reader: { short: 'r', value: 'READER', describe: "A reader's number or name, or a card's ATR" },
  wait: { short: 'w', describe: 'Wait for the card' },
  aid: { value: 'HEX', describe: 'The AID that the PKCS#15 application must have' },
  verbose: { short: 'v', describe: 'Say what is done' },
  help: { short: 'h', describe: 'Show this help' },
  debug: { short: 'd', describe: 'The same as --verbose', added: true },
  module: {
    value: 'PATH',
    describe: 'PKCS#11 module (default: TOKENSMITH_MODULE, else SoftHSM2 and OpenSC)',
    added: true,
  },
  token: { value: 'LABEL|URI', describe: 'The token (default: TOKENSMITH_TOKEN, else the only one)', added: true },
  'final-try': { describe: 'Go on even if a wrong PIN would now lock the token', added: true },
} as const satisfies DialectOptions;

type SharedArguments = Pick<DialectArguments<keyof typeof SHARED_OPTIONS>, 'get' | 'has'>;

/** A script written for a reader keeps its `--reader` when it is pointed at SoftHSM2. */
export function dialectAccess(args: SharedArguments, context: Context): TokenOptions {
  const [module, token] = [args.get('module'), args.get('token')];
  const isSoft = args.has('reader') && namesSoftHsm(module ?? process.env['TOKENSMITH_MODULE']);
  if (isSoft) context.warn('--reader is not used: SoftHSM2 has no readers.');
  return tokenAccess(
    { module, token, reader: isSoft ? undefined : args.get('reader'), wait: args.has('wait') },
    context,
  );
}

export function checkAid(token: Token, typed: string | undefined): void {
  const own = readRecord(token).layout.aid ?? PKCS15_AID;
  if (typed === undefined || parseHex(typed, 'The AID').toString('hex') === own) return;
  throw new TokensmithError('OBJECT_NOT_FOUND', `The ${token.name} has no application with AID ${typed}`, {
    hint: `A token has one application, and this one's AID is ${own}.`,
  });
}

/** On a card all objects share one directory. Here each PIN has a token, so the one that shows the object is looked for. */
export function findPinWith(access: TokenOptions, shows: (member: Token) => boolean): Promise<string | undefined> {
  return withToken(access, async (token) => {
    const found = await mapPins(token, (member, authId) => (shows(member) ? authId : undefined));
    return found.find((authId) => authId !== undefined);
  });
}
