import { TokensmithError, inContext } from '../../../errors.js';
import { readTextFile } from '../../../formats/files.js';
import { SHARED_OPTIONS } from '../dialect.js';
import { DialectArguments, type DialectOptions, getopt, type GivenOption, resolveLongOption } from '../getopt.js';

export const PROGRAM = 'pkcs15-init';

// prettier-ignore
export const OPTIONS = {
  'erase-card': { short: 'E', describe: 'Destroy everything on the token' },
  'create-pkcs15': { short: 'C', describe: 'Initialize a token' },
  'store-pin': { short: 'P', describe: 'Add a user PIN and its PUK' },
  'generate-key': { short: 'G', value: 'TYPE', describe: 'Generate a key: rsa:2048, ec:prime256v1, aes:32, …' },
  'store-private-key': { short: 'S', value: 'FILE', describe: 'Import a private key or a PKCS#12' },
  'store-public-key': { value: 'FILE', describe: 'Import a public key' },
  'store-secret-key': { value: 'FILE', describe: 'Import the raw bytes of a secret key' },
  'store-certificate': { short: 'X', value: 'FILE', describe: 'Import a certificate' },
  'update-certificate': { short: 'U', value: 'FILE', describe: 'Replace the certificate that has --id' },
  'store-data': { short: 'W', value: 'FILE', describe: 'Store a data object' },
  'delete-objects': { short: 'D', value: 'KINDS', describe: 'Delete any of privkey, pubkey, secrkey, cert, chain and data' },
  'change-attributes': { short: 'A', value: 'KIND', describe: 'Give a privkey, pubkey, secrkey, cert or data the new --label' },
  'sanity-check': { describe: 'Test each key, and compare it with its certificate' },
  'erase-application': { value: 'AID', describe: 'Erase the token, if it has this AID' },
  finalize: { short: 'F', describe: 'Record that personalization is over' },
  'update-last-update': { describe: "Set TokenInfo's lastUpdate to now" },
  'assert-pristine': { describe: 'Fail if the token is initialized' },
  pin: { value: 'SECRET', describe: 'User PIN: the value, env:NAME or file:PATH' },
  puk: { value: 'SECRET', describe: 'Its PUK' },
  'so-pin': { value: 'SECRET', describe: 'Security officer PIN' },
  'so-puk': { value: 'SECRET', describe: 'Its PUK' },
  'no-so-pin': { describe: 'Initialize without an SO PIN' },
  serial: { value: 'HEX', describe: 'The serial number in TokenInfo' },
  'auth-id': { short: 'a', value: 'HEX', describe: 'The PIN to add, or that guards the object' },
  'puk-id': { value: 'HEX', describe: 'The ID of a new PUK' },
  'verify-pin': { describe: 'Check the PIN before anything else is done' },
  id: { short: 'i', value: 'HEX', describe: 'The ID of the object' },
  label: { short: 'l', value: 'LABEL', describe: 'The label of the token, PIN or object' },
  'puk-label': { value: 'LABEL', describe: 'The label of a new PUK' },
  'secret-key-algorithm': { value: 'TYPE', describe: 'The type of a secret key to import: aes:256 or des3' },
  'public-key-label': { value: 'LABEL', describe: 'The label of the public half of a new key' },
  'cert-label': { value: 'LABEL', describe: "The label of a PKCS#12's own certificate" },
  'application-name': { value: 'NAME', describe: 'The application of a data object' },
  'application-id': { value: 'OID', describe: 'The OID of a data object' },
  'output-file': { short: 'o', value: 'FILE', describe: 'Write the public half of a generated key here' },
  format: { short: 'f', value: 'FORMAT', describe: 'pem, der or pkcs12; input is recognised without it' },
  passphrase: { value: 'SECRET', describe: 'Passphrase of a key file' },
  authority: { describe: "Mark the certificate as a CA's" },
  'key-usage': { short: 'u', value: 'USES', describe: 'X.509 key usages, with commas; "help" lists them' },
  'ignore-ca-certificates': { describe: 'Leave out the CA certificates of a PKCS#12' },
  'update-existing': { describe: 'Replace a certificate that has the same ID' },
  extractable: { describe: 'Let the key leave the token in a backup' },
  'user-consent': { value: 'N', describe: 'Above 0, the key needs its PIN for each use' },
  insecure: { describe: 'Make a key that needs no PIN' },
  'use-default-transport-keys': { short: 'T', describe: 'Changes nothing: PKCS#11 has no transport keys' },
  'use-pinpad': { describe: "Never prompt; use the reader's PIN pad" },
  profile: { short: 'p', value: 'PROFILE', describe: 'A name or file, with options after "+" (default: pkcs15)' },
  'card-profile': { short: 'c', value: 'NAME', describe: 'Not used: a token has no card file system' },
  'md-container-guid': { value: 'GUID', describe: "Record the name of the key's minidriver container" },
  ...SHARED_OPTIONS,
  'options-file': { value: 'FILE', describe: 'More options, one to a line, without dashes', added: true },
  pin1: { value: 'SECRET', describe: 'With --create-pkcs15: also add PIN 01', added: true },
  puk1: { value: 'SECRET', describe: 'Its PUK', added: true },
  pin2: { value: 'SECRET', describe: 'With --create-pkcs15: also add PIN 02', added: true },
  puk2: { value: 'SECRET', describe: 'Its PUK', added: true },
  yes: { describe: "Confirm erasing hardware, or destroying a CA's key", added: true },
} as const satisfies DialectOptions;

export type OptionName = keyof typeof OPTIONS;
export type Arguments = DialectArguments<OptionName>;

/** The options of the command line, with those of each options file in the place where it is named. */
export function readArguments(words: readonly string[]): Arguments {
  const { options, operands } = getopt(PROGRAM, OPTIONS, words);
  return new DialectArguments(
    options.flatMap((option) => (option.name === 'options-file' ? readOptionsFile(option.value) : [option])),
    operands,
  );
}

function readOptionsFile(path: string): GivenOption<OptionName>[] {
  return readTextFile(path)
    .split('\n')
    .flatMap((line, index) => {
      const [, typed, value = ''] = /^(?:--)?([^\s=#]+)(?:\s*=\s*|\s+|$)(.*)$/.exec(line.trim()) ?? [];
      if (typed === undefined) return [];
      try {
        const name = resolveLongOption(PROGRAM, OPTIONS, typed);
        if (name === 'options-file') throw new TokensmithError('USAGE', 'an options file cannot name another');
        if ('value' in OPTIONS[name] === (value === ''))
          throw new TokensmithError('USAGE', `${name} ${value === '' ? 'needs a' : 'takes no'} value`);
        return [{ name, value }];
      } catch (error) {
        throw inContext(`${path}:${index + 1}`, error);
      }
    });
}
