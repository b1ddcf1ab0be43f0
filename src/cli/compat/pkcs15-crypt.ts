import { TokensmithError } from '../../errors.js';
import * as der from '../../formats/der.js';
import { readInput, readTextFile, writeFileAtomically, checkOutput } from '../../formats/files.js';
import { digestInfo, ecdsaToDer, HASHES } from '../../formats/signature.js';
import { quoted, suggestion } from '../../formats/text.js';
import { decryptRaw, signRaw } from '../../token/crypto/raw.js';
import { listKeys, readKey, type TokenKey } from '../../token/keys.js';
import { exactlyOne, findObjects } from '../../token/objects.js';
import { type Token, withToken } from '../../token/token.js';
import type { RawCommand } from '../command.js';
import { Context } from '../context.js';
import { printOutcome } from '../output.js';
import { checkAid, dialectAccess, findPinWith, SHARED_OPTIONS } from './dialect.js';
import { answerQueries, type DialectArguments, type DialectOptions, getopt } from './getopt.js';

const OPTIONS = {
  sign: { short: 's', describe: 'Sign a hash, or a padded block' },
  decipher: { short: 'c', describe: 'Decrypt one RSA block' },
  key: { short: 'k', value: 'ID', describe: 'The key (default: the only one that can do this)' },
  input: { short: 'i', value: 'FILE', describe: 'Default: standard input' },
  output: { short: 'o', value: 'FILE', describe: 'Default: standard output, with \\xNN for what cannot be printed' },
  'signature-format': { short: 'f', value: 'FORMAT', describe: 'For ECDSA: rs (the default), sequence or openssl' },
  raw: { short: 'R', describe: 'Print the bytes as they are' },
  'sha-1': { describe: 'The input is a SHA-1 hash' },
  'sha-224': { describe: 'The input is a SHA-224 hash' },
  'sha-256': { describe: 'The input is a SHA-256 hash' },
  'sha-384': { describe: 'The input is a SHA-384 hash' },
  'sha-512': { describe: 'The input is a SHA-512 hash' },
  md5: { describe: 'The input is an MD5 hash' },
  pkcs1: { describe: 'Add or remove PKCS#1 v1.5 padding' },
  pin: { short: 'p', value: 'PIN', describe: 'The PIN, env:NAME, file:PATH, or - for standard input' },
  ...SHARED_OPTIONS,
  sha1: { describe: 'The same as --sha-1', added: true },
  quiet: { short: 'q', describe: 'Changes nothing: only results and errors are printed', added: true },
} as const satisfies DialectOptions;

type Arguments = DialectArguments<keyof typeof OPTIONS>;

const MANUAL = {
  summary: "OpenSC's pkcs15-crypt, on any PKCS#11 token.",
  usage: '[OPTIONS]',
  examples: ['--sign --key 45 --pkcs1 --sha-256 --input digest.bin --output signature.bin'],
};
const HASH_OPTIONS = {
  'sha-1': 'sha1',
  sha1: 'sha1',
  'sha-224': 'sha224',
  'sha-256': 'sha256',
  'sha-384': 'sha384',
  'sha-512': 'sha512',
  md5: 'md5',
} as const;
const MD5 = { oid: '1.2.840.113549.2.5', bytes: 16 };
const SIGNATURE_FORMATS = ['rs', 'sequence', 'openssl'];

/** The DigestInfo of the input, if an option names its hash. */
function wrapDigest(args: Arguments, input: Buffer, context: Context): Buffer | undefined {
  const named = (Object.keys(HASH_OPTIONS) as (keyof typeof HASH_OPTIONS)[]).filter((name) => args.has(name));
  const [hash, another] = new Set(named.map((name) => HASH_OPTIONS[name]));
  if (another) throw new TokensmithError('USAGE', 'Two hashes are named');
  if (!hash) return undefined;
  const { bytes } = hash === 'md5' ? MD5 : HASHES[hash];
  if (input.length !== bytes) {
    throw new TokensmithError('INVALID_INPUT', `A ${hash} hash has ${bytes} bytes, and the input has ${input.length}`, {
      hint: `Make it with \`openssl dgst -${hash} -binary\`.`,
    });
  }
  if (hash === 'md5' || hash === 'sha1') context.warn(`Signatures over ${hash} can be forged. Use --sha-256.`);
  if (hash !== 'md5') return digestInfo(hash, input);
  return der.sequence(der.sequence(der.oid(MD5.oid), der.NULL), der.octetString(input));
}

async function chooseKey(token: Token, id: string | undefined, use: 'sign' | 'decrypt'): Promise<TokenKey> {
  // A key that was stored with --insecure can be seen, and used, without its PIN.
  const named = id === undefined ? [] : findObjects(token, 'private-key', { id });
  const open = named.filter(({ handle }) => !token.session.readFlag(handle, 'CKA_PRIVATE'));
  const keys = open.length > 0 ? open.map((object) => readKey(token, object)) : await listKeys(token, { id });
  const fitting = keys.filter((key) => key.class === 'private-key' && (id !== undefined || key.usage.includes(use)));
  return exactlyOne(token, fitting, { id }, 'key', 'key list');
}

function escaped(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[^ -~]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

function checkUsage(args: Arguments): void {
  const format = args.get('signature-format') ?? 'rs';
  if (args.has('sign') === args.has('decipher')) throw new TokensmithError('USAGE', 'Pass either --sign or --decipher');
  if (!SIGNATURE_FORMATS.includes(format))
    throw new TokensmithError('USAGE', `There is no signature format ${quoted(format)}`, {
      hint: suggestion(format, SIGNATURE_FORMATS),
    });
  if (args.get('pin') === '-' && !args.has('input'))
    throw new TokensmithError('USAGE', 'The PIN and the input cannot both come from standard input', {
      hint: 'Pass --input.',
    });
}

export default {
  async runRaw(words) {
    const args = getopt('pkcs15-crypt', OPTIONS, words);
    if (answerQueries('pkcs15-crypt', OPTIONS, MANUAL, args)) return 0;
    checkUsage(args);
    const [id, output, isSigning] = [args.get('key'), args.get('output'), args.has('sign')];
    const pin = args.get('pin') === '-' ? readTextFile('-').split('\n')[0] : args.get('pin');
    const context = new Context({ finalTry: args.has('final-try'), secrets: { pin } });
    if (output !== undefined) checkOutput(output, { force: true });
    const input = readInput(args.get('input') ?? '-').bytes;
    const wrapped = isSigning ? wrapDigest(args, input, context) : undefined;
    const access = dialectAccess(args, context);
    const showsKey = (member: Token): boolean => findObjects(member, 'public-key', { id }).length > 0;
    const result = await withToken({ ...access, authId: await findPinWith(access, showsKey) }, async (token) => {
      checkAid(token, args.get('aid'));
      const key = await chooseKey(token, id, isSigning ? 'sign' : 'decrypt');
      const scheme = args.has('pkcs1') ? 'pkcs1' : 'none';
      if (!isSigning) return decryptRaw(token, key, input, { scheme });
      const algorithm = key.publicKey?.algorithm;
      const signature = await signRaw(
        token,
        key,
        algorithm === 'rsa' && scheme === 'pkcs1' ? (wrapped ?? input) : input,
        scheme,
      );
      return algorithm === 'ec' && (args.get('signature-format') ?? 'rs') !== 'rs' ? ecdsaToDer(signature) : signature;
    });
    if (output === undefined)
      printOutcome({ json: null, text: args.has('raw') ? result : Buffer.from(escaped(result)) }, false);
    else writeFileAtomically(output, result, { force: true, mode: isSigning ? undefined : 0o600 });
    return 0;
  },
} satisfies RawCommand;
