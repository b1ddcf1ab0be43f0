import { type ErrorCode, isTokensmithError, TokensmithError } from '../errors.js';
import { counted } from '../formats/text.js';
import { hexNumber } from './apdu.js';

/** The status words of ISO 7816-4 that programs act on. */
export const Status = {
  ok: 0x9000,
  endOfFile: 0x6282,
  deactivated: 0x6283,
  verificationFailed: 0x6300,
  /** Add the number of tries that are left. */
  triesLeft: 0x63c0,
  wrongLength: 0x6700,
  incompatibleFile: 0x6981,
  securityNotSatisfied: 0x6982,
  blocked: 0x6983,
  referenceNotUsable: 0x6984,
  conditionsNotSatisfied: 0x6985,
  noCurrentFile: 0x6986,
  wrongData: 0x6a80,
  functionNotSupported: 0x6a81,
  fileNotFound: 0x6a82,
  recordNotFound: 0x6a83,
  noSpace: 0x6a84,
  incorrectParameters: 0x6a86,
  referenceNotFound: 0x6a88,
  fileExists: 0x6a89,
  wrongParameters: 0x6b00,
  instructionNotSupported: 0x6d00,
  classNotSupported: 0x6e00,
  unknownFailure: 0x6f00,
} as const;

const MEANINGS: Record<number, string> = {
  0x9000: 'success',
  0x6281: 'part of the data may be damaged',
  0x6282: 'the file or record ended before the requested length',
  0x6283: 'the selected file is deactivated',
  0x6284: 'the file control information is badly formatted',
  0x6285: 'the selected file is terminated',
  0x6300: 'verification failed',
  0x6381: 'the last write filled the file',
  0x6581: "the card's memory failed",
  0x6700: 'the length is wrong',
  0x6881: 'logical channels are not supported',
  0x6882: 'secure messaging is not supported',
  0x6883: 'the last command of a chain was expected',
  0x6884: 'command chaining is not supported',
  0x6981: 'the command does not suit the structure of the file',
  0x6982: 'a PIN or key must be verified first',
  0x6983: 'the PIN or key is blocked',
  0x6984: 'the PIN or key is not usable yet',
  0x6985: 'the conditions of use are not met',
  0x6986: 'the command is not allowed, or no file is selected',
  0x6987: 'secure messaging data is missing',
  0x6988: 'secure messaging data is wrong',
  0x6999: 'the application could not be selected',
  0x6a80: 'the data is wrong',
  0x6a81: 'the function is not supported',
  0x6a82: 'the file or application was not found',
  0x6a83: 'the record was not found',
  0x6a84: 'there is not enough space',
  0x6a85: 'the length does not fit the TLV structure',
  0x6a86: 'P1 or P2 is wrong',
  0x6a87: 'the length does not fit P1 and P2',
  0x6a88: 'the data, PIN or key was not found',
  0x6a89: 'the file already exists',
  0x6a8a: 'the DF name already exists',
  0x6b00: 'P1 or P2 is wrong, or the offset is outside the file',
  0x6d00: 'the card does not know this instruction',
  0x6e00: 'the card does not know this class of commands',
  0x6f00: 'the card failed without saying why',
};

const GROUPS: Record<number, string> = {
  0x62: 'a warning; nothing was changed',
  0x63: 'a warning; the card may have changed',
  0x64: 'the command failed; nothing was changed',
  0x65: 'the command failed; the card may have changed',
  0x66: 'a security error',
  0x67: 'the length is wrong',
  0x68: 'a function in the class byte is not supported',
  0x69: 'the command is not allowed',
  0x6a: 'the parameters are wrong',
};

/** The tries that a PIN has left, if the status word tells. */
export function triesLeft(status: number): number | undefined {
  if (status === Status.blocked) return 0;
  return (status & 0xfff0) === Status.triesLeft ? status & 0x0f : undefined;
}

/** A status word in plain words: `the record was not found`. */
export function describeStatus(status: number): string {
  const [sw1, sw2] = [status >> 8, status & 0xff];
  if (sw1 === 0x61) return `${counted(sw2 || 256, 'more byte')} can be fetched`;
  if (sw1 === 0x6c) return `the length is wrong; ask for ${counted(sw2 || 256, 'byte')}`;
  if ((status & 0xfff0) === Status.triesLeft) {
    return `not verified; ${sw2 === 0xc1 ? '1 try is' : `${sw2 & 0x0f} tries are`} left`;
  }
  return MEANINGS[status] ?? GROUPS[sw1] ?? "a status of the card's own";
}

export function isUnsupported(status: number): boolean {
  return [Status.instructionNotSupported, Status.classNotSupported, Status.functionNotSupported].some(
    (known) => known === status,
  );
}

function codeOf(status: number): ErrorCode {
  if (isUnsupported(status)) return 'NOT_SUPPORTED';
  if (triesLeft(status) === 0) return 'PIN_LOCKED';
  return triesLeft(status) === undefined ? 'CARD_ERROR' : 'PIN_INCORRECT';
}

/** A card's refusal. `action` completes "Cannot …", and `details.status` holds the status word in hex. */
export function statusError(status: number, action: string): TokensmithError {
  const word = hexNumber(status, 4);
  return new TokensmithError(codeOf(status), `Cannot ${action}: ${describeStatus(status)} (${word})`, {
    details: { status: word },
  });
}

/** The status word behind an error, if it is a card's refusal and not a failure of the reader. */
export function statusOf(error: unknown): number | undefined {
  const word = isTokensmithError(error) ? error.details?.['status'] : undefined;
  return typeof word === 'string' ? parseInt(word, 16) : undefined;
}
