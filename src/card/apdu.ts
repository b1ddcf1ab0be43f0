/** Commands and responses as ISO 7816-4, clause 5, encodes them. */
import { TokensmithError } from '../errors.js';

export interface Apdu {
  cla: number;
  ins: number;
  p1: number;
  p2: number;
  data?: Buffer | undefined;
  /** The most bytes wanted back, 1 to 65,536. Leave it out if none are. */
  le?: number | undefined;
  /** Use extended lengths even if the card's ATR does not announce them. */
  extended?: boolean | undefined;
}

export interface CardResponse {
  data: Buffer;
  /** SW1 and SW2 as one number: 0x9000. */
  status: number;
}

export const SHORT_DATA = 255;
export const SHORT_LE = 256;
export const EXTENDED_DATA = 65_535;
export const EXTENDED_LE = 65_536;
/** In the class byte: more of this command follows. */
export const CHAINING = 0x10;
export const GET_RESPONSE = 0xc0;
export const NO_BYTES: Buffer = Buffer.alloc(0);

export function twoBytes(value: number): Buffer {
  return Buffer.from([value >> 8, value]);
}

/** `3F00`: a number in at least so many hex digits. */
export function hexNumber(value: number, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, '0');
}

/** `00 A4 04 00`, as card manuals print bytes. */
export function spacedHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => hexNumber(byte, 2)).join(' ');
}

export function needsExtendedLength({ data = NO_BYTES, le = 0 }: Apdu): boolean {
  return data.length > SHORT_DATA || le > SHORT_LE;
}

export function encodeApdu(apdu: Apdu): Buffer {
  const { cla, ins, p1, p2, data = NO_BYTES, le } = apdu;
  const isWithin = (value: number, low: number, high: number): boolean =>
    Number.isInteger(value) && value >= low && value <= high;
  if (![cla, ins, p1, p2].every((byte) => isWithin(byte, 0, 255))) throw badApdu('CLA, INS, P1 and P2 must be bytes');
  if (data.length > EXTENDED_DATA) throw badApdu(`it can hold ${EXTENDED_DATA} bytes, not ${data.length}`);
  if (le !== undefined && !isWithin(le, 1, EXTENDED_LE)) throw badApdu(`Le must be from 1 to ${EXTENDED_LE}`);

  const isExtended = needsExtendedLength(apdu) || (apdu.extended === true && (data.length > 0 || le !== undefined));
  const length = (value: number): Buffer => (isExtended ? twoBytes(value) : Buffer.from([value]));
  return Buffer.concat([
    Buffer.from(isExtended ? [cla, ins, p1, p2, 0] : [cla, ins, p1, p2]),
    ...(data.length > 0 ? [length(data.length), data] : []),
    ...(le === undefined ? [] : [length(le)]),
  ]);
}

export function parseApdu(bytes: Buffer): Apdu {
  const [cla = 0, ins = 0, p1 = 0, p2] = bytes;
  if (p2 === undefined) throw badApdu('it is shorter than CLA, INS, P1 and P2');
  const extended = bytes.length >= 7 && bytes[4] === 0;
  const header = { cla, ins, p1, p2, ...(extended && { extended }) };
  const [body, width] = extended ? [bytes.subarray(5), 2] : [bytes.subarray(4), 1];
  const leAt = (offset: number): number => body.readUIntBE(offset, width) || 256 ** width;
  if (body.length === 0) return header;
  if (body.length === width) return { ...header, le: leAt(0) };

  const lc = body.readUIntBE(0, width);
  const data = body.subarray(width, width + lc);
  if (lc > 0 && body.length === width + lc) return { ...header, data };
  if (lc > 0 && body.length === 2 * width + lc) return { ...header, data, le: leAt(width + lc) };
  throw badApdu(`Lc announces ${lc} bytes, and ${body.length - width} follow`);
}

export function parseResponse(bytes: Buffer): CardResponse {
  if (bytes.length < 2) {
    throw new TokensmithError('CARD_ERROR', 'The card answered without a status word', {
      hint: 'It may have been pulled out. Insert it again and repeat the command.',
    });
  }
  return { data: bytes.subarray(0, -2), status: bytes.readUInt16BE(bytes.length - 2) };
}

function badApdu(problem: string): TokensmithError {
  return new TokensmithError('INVALID_INPUT', `This is not a valid APDU: ${problem}`, {
    hint: 'An APDU is CLA INS P1 P2, then Lc and the data if there is any, then Le if an answer is wanted.',
  });
}
