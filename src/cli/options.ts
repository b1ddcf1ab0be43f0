/** Options that many commands share, and how they become the library's arguments. */
import { TokensmithError } from '../errors.js';
import { parseHex } from '../formats/hex.js';
import { RSA_PADDINGS, SIGNING_HASHES } from '../formats/signature.js';
import type { ObjectSelector } from '../token/objects.js';
import type { TokenOptions } from '../token/token.js';
import { isPkcs11Uri, parsePkcs11Uri } from '../token/uri.js';
import type { OptionSpecs, OptionValues } from './command.js';
import type { Context } from './context.js';

export const moduleOption = {
  module: {
    type: 'string',
    value: 'PATH',
    describe: 'PKCS#11 module (default: TOKENSMITH_MODULE, else SoftHSM2 and OpenSC)',
  },
} as const satisfies OptionSpecs;

export const selectTokenOptions = {
  ...moduleOption,
  token: { type: 'string', value: 'LABEL|URI', describe: 'The token (default: TOKENSMITH_TOKEN, else the only one)' },
  reader: { type: 'string', value: 'READER', describe: "The token in this reader: a number, a name or the card's ATR" },
  wait: { type: 'flag', describe: 'Wait until the token is there' },
} as const satisfies OptionSpecs;

export const finalTryOption = {
  'final-try': { type: 'flag', describe: 'Go on even if a wrong PIN would now lock the token' },
} as const satisfies OptionSpecs;

export const tokenOptions = {
  ...selectTokenOptions,
  'auth-id': { type: 'string', value: 'HEX', describe: 'Which user PIN, on a token with several (default: the first)' },
  pin: { type: 'secret', describe: 'User PIN' },
  ...finalTryOption,
} as const satisfies OptionSpecs;

export const officerOptions = {
  'so-pin': { type: 'secret', describe: 'Security officer PIN' },
  puk: { type: 'secret', describe: 'PUK, which unblocks the user PIN' },
} as const satisfies OptionSpecs;

export const soPukOption = {
  'so-puk': { type: 'secret', describe: 'SO PUK, which unblocks the SO PIN' },
} as const satisfies OptionSpecs;

export const keyOptions = {
  key: { type: 'string', value: 'LABEL|URI', describe: 'The key (default: the only one)' },
  id: { type: 'string', value: 'HEX', describe: 'The key, by its ID' },
} as const satisfies OptionSpecs;

export const newLabelOption = {
  'new-label': { type: 'string', value: 'LABEL', required: true, describe: 'The new label' },
} as const satisfies OptionSpecs;

export const signingOptions = {
  hash: {
    type: 'string',
    value: 'HASH',
    choices: SIGNING_HASHES,
    describe: 'Hash (default: sha256, or the one that matches the curve)',
  },
  padding: { type: 'string', value: 'PADDING', choices: RSA_PADDINGS, describe: 'RSA padding (default: pkcs1)' },
} as const satisfies OptionSpecs;

export const outputOptions = {
  out: { type: 'string', value: 'FILE', alias: 'o', describe: 'Where to write it (default: standard output)' },
  force: { type: 'flag', describe: 'Overwrite an existing file' },
} as const satisfies OptionSpecs;

export const encodingOption = {
  format: { type: 'string', value: 'FORMAT', choices: ['pem', 'der'], describe: 'Default: pem' },
} as const satisfies OptionSpecs;

export const dryRunOption = {
  'dry-run': { type: 'flag', describe: 'Do every check, say what would happen, and change nothing' },
} as const satisfies OptionSpecs;

export const yesOption = {
  yes: { type: 'flag', alias: 'y', describe: 'Confirm what cannot be undone' },
} as const satisfies OptionSpecs;

/** The library's token options. A key's URI also selects its token, module and PIN. */
export function tokenAccess(
  args: Partial<OptionValues<typeof selectTokenOptions>> & {
    key?: string | undefined;
    id?: string | undefined;
    'auth-id'?: string | undefined;
  },
  context: Context,
): TokenOptions {
  return {
    module: args.module,
    token: mergeSelectors(args.token, args.key),
    reader: args.reader,
    wait: args.wait,
    authId: args['auth-id'],
    key: { label: args.key, id: args.id },
    // Exactly the commands that change something have --dry-run.
    exclusive: 'dry-run' in args,
    pin: context.secret('pin'),
    soPin: context.secret('so-pin'),
    puk: context.secret('puk'),
    soPuk: context.secret('so-puk'),
    ...context.interaction,
  };
}

function mergeSelectors(token: string | undefined, key: string | undefined): string | undefined {
  if (key === undefined || !isPkcs11Uri(key)) return token;
  const uri = parsePkcs11Uri(key);
  const namesToken = (uri.token ?? uri.serial) !== undefined;
  const fallback = token ?? process.env['TOKENSMITH_TOKEN'];
  if (namesToken && token !== undefined && ![uri.token, uri.serial, key].includes(token)) {
    throw new TokensmithError('USAGE', '--token and the URI in --key both name a token', {
      hint: 'Leave --token out.',
    });
  }
  if (namesToken || !fallback) return key;
  return isPkcs11Uri(fallback)
    ? fallback
    : key.replace(/pkcs11:/i, (scheme) => `${scheme}token=${encodeURIComponent(fallback)};`);
}

export function keySelector({ key, id }: OptionValues<typeof keyOptions>): ObjectSelector {
  if (id !== undefined) parseHex(id, 'The ID');
  return { label: key, id };
}

/** What is deleted must be named, even where the token has only one such object. */
export function namedSelector<Selector extends object>(selector: Selector, options: string): Selector {
  if (Object.values(selector).some((value) => value !== undefined)) return selector;
  throw new TokensmithError('USAGE', 'Nothing is named to delete', { hint: `Choose it with ${options}.` });
}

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
