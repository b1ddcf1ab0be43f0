import { type ErrorCode, TokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';

export const SHARING_VIOLATION = '8010000b';

const REINSERT = 'Insert the card again and repeat the command.';
const START_SERVICE = 'Install pcscd and start it: sudo apt-get install pcscd && sudo systemctl start pcscd.socket';

type Meaning = [code: ErrorCode, problem: string, hint: string];
const REMOVED: Meaning = ['CARD_NOT_PRESENT', 'The card was removed', REINSERT];
const UNPLUGGED: Meaning = ['READER_NOT_FOUND', 'The reader was unplugged', 'Plug it in and repeat the command.'];
const SILENT: Meaning = ['CARD_ERROR', 'The card stopped answering, or was removed', REINSERT];
const NO_SERVICE: Meaning = ['PCSC_UNAVAILABLE', 'The PC/SC service (pcscd) is not running', START_SERVICE];

/** By SCARD_* return code. */
const MEANINGS: Record<string, Meaning> = {
  '80100009': UNPLUGGED,
  [SHARING_VIOLATION]: [
    'BUSY',
    'Another program holds the card',
    'Close it. If it is GnuPG, run `gpgconf --kill scdaemon`.',
  ],
  '8010000c': REMOVED,
  '8010000f': ['CARD_ERROR', 'The card speaks neither T=0 nor T=1', 'It may be a memory card, which takes no APDUs.'],
  '80100013': NO_SERVICE,
  '80100016': SILENT,
  '80100017': UNPLUGGED,
  '8010001d': NO_SERVICE,
  '8010001e': NO_SERVICE,
  '80100066': ['CARD_ERROR', 'The card does not answer', 'Check that it is the right way up, and clean its contacts.'],
  '80100067': SILENT,
  '80100068': ['CARD_ERROR', 'Another program reset the card', 'Repeat the command.'],
  '80100069': REMOVED,
  '8010006a': [
    'PCSC_UNAVAILABLE',
    'The PC/SC service denies access to this user',
    'Allow org.debian.pcsc-lite.access_pcsc and access_card in polkit; remote logins lack them by default.',
  ],
};

/** Turns a message of pcsclite, which ends in the return code, into our error. */
export function pcscError(message: string, reader?: string): TokensmithError {
  const returnCode = /0x(?:f{8})?(8010[0-9a-f]{4})/i.exec(message)?.[1]?.toLowerCase() ?? '';
  const [code, problem, hint] = MEANINGS[returnCode] ?? [
    reader === undefined ? 'PCSC_UNAVAILABLE' : 'CARD_ERROR',
    `PC/SC failed: ${message}`,
    reader === undefined ? START_SERVICE : REINSERT,
  ];
  return new TokensmithError(code, reader === undefined ? problem : `${problem} (reader ${quoted(reader)})`, {
    hint,
    details: { pcsc: returnCode },
  });
}

export function notBuilt(message: string): TokensmithError {
  return new TokensmithError(
    'PCSC_UNAVAILABLE',
    'Card readers need the pcsclite package, which is missing or not built',
    {
      hint: 'Install the PC/SC headers (sudo apt-get install libpcsclite-dev), then install tokensmith again.',
      details: { reason: message.split('\n')[0] },
    },
  );
}
