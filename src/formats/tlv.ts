import { isTokensmithError, TokensmithError } from '../errors.js';

/** Tags are the identifier bytes read as one number, as cards write them: 0x30, 0xa0, 0x5f20. */
export const Tag = {
  boolean: 0x01,
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  null: 0x05,
  oid: 0x06,
  enumerated: 0x0a,
  utf8String: 0x0c,
  numericString: 0x12,
  printableString: 0x13,
  teletexString: 0x14,
  ia5String: 0x16,
  utcTime: 0x17,
  generalizedTime: 0x18,
  visibleString: 0x1a,
  universalString: 0x1c,
  bmpString: 0x1e,
  sequence: 0x30,
  set: 0x31,
} as const;

/** Real certificates and cards nest about a dozen levels deep. */
export const MAX_TLV_DEPTH = 64;

/** One BER-TLV element. Its buffers are views of the input, never copies. */
export class Tlv {
  constructor(
    readonly tag: number,
    readonly constructed: boolean,
    private readonly input: Buffer,
    readonly start: number,
    private readonly valueStart: number,
    private readonly valueEnd: number,
    /** The offset in the input just after this element. */
    readonly end: number,
  ) {}

  /** The whole element as it was written. */
  get bytes(): Buffer {
    return this.input.subarray(this.start, this.end);
  }

  get value(): Buffer {
    return this.input.subarray(this.valueStart, this.valueEnd);
  }

  children(): Tlv[] {
    return readRange(this.input, this.valueStart, this.valueEnd);
  }
}

export function malformed(problem: string): TokensmithError {
  return new TokensmithError('INVALID_INPUT', `Malformed data: ${problem}`, {
    hint: 'The data is damaged or cut short. Get a fresh copy.',
  });
}

/** `undefined` in place of an error, where the bytes may be noise. */
export function unlessMalformed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isTokensmithError(error)) return undefined;
    throw error;
  }
}

/** Reads the element at `offset` and ignores what follows it. */
export function readTlv(input: Buffer, offset = 0): Tlv {
  return readElement(input, offset, input.length, 0);
}

/** Reads elements that follow one another and fill the input. */
export function readTlvs(input: Buffer): Tlv[] {
  return readRange(input, 0, input.length);
}

/** Reads one element that fills the input. */
export function readWhole(input: Buffer): Tlv {
  const element = readTlv(input);
  if (element.end < input.length) throw malformed(`${input.length - element.end} stray bytes follow its end`);
  return element;
}

/** Returns the element if it is there and has the tag; `what` names it in the error. */
export function expectTag(element: Tlv | undefined, tag: number, what: string): Tlv {
  if (!element) throw malformed(`${what} is missing`);
  if (element.tag !== tag) {
    throw malformed(`${what} has tag ${element.tag.toString(16)} where ${tag.toString(16)} belongs`);
  }
  return element;
}

/** The members of a SEQUENCE. */
export function membersOf(element: Tlv | undefined, what: string): Tlv[] {
  return expectTag(element, Tag.sequence, what).children();
}

function readRange(input: Buffer, start: number, limit: number): Tlv[] {
  const elements: Tlv[] = [];
  for (let offset = start; offset < limit;) {
    const element = readElement(input, offset, limit, 0);
    elements.push(element);
    offset = element.end;
  }
  return elements;
}

function byteAt(input: Buffer, offset: number, limit: number): number {
  const byte = offset < limit ? input[offset] : undefined;
  if (byte === undefined) throw malformed(`it is truncated at byte ${offset}`);
  return byte;
}

function readElement(input: Buffer, start: number, limit: number, depth: number): Tlv {
  let offset = start;
  let tag = byteAt(input, offset++, limit);
  const constructed = (tag & 0x20) !== 0;
  if ((tag & 0x1f) === 0x1f) {
    do {
      if (offset - start === 4) throw malformed(`the tag at byte ${start} is longer than 4 bytes`);
      tag = tag * 256 + byteAt(input, offset++, limit);
    } while (tag & 0x80);
  }

  let length = byteAt(input, offset++, limit);
  if (length === 0x80) {
    if (!constructed) throw malformed(`the primitive element at byte ${start} has no length`);
    const valueEnd = findEndOfContents(input, offset, limit, depth + 1);
    return new Tlv(tag, true, input, start, offset, valueEnd, valueEnd + 2);
  }
  if (length > 0x80) {
    const lengthBytes = length & 0x7f;
    if (lengthBytes > 6) throw malformed(`the length at byte ${offset - 1} takes ${lengthBytes} bytes`);
    length = 0;
    for (let index = 0; index < lengthBytes; index++) length = length * 256 + byteAt(input, offset++, limit);
  }
  if (length > limit - offset) {
    throw malformed(`it is truncated: the element at byte ${start} needs ${length} bytes and has ${limit - offset}`);
  }
  return new Tlv(tag, constructed, input, start, offset, offset + length, offset + length);
}

function findEndOfContents(input: Buffer, start: number, limit: number, depth: number): number {
  if (depth > MAX_TLV_DEPTH) {
    throw new TokensmithError('LIMIT_EXCEEDED', `The data is nested more than ${MAX_TLV_DEPTH} levels deep`);
  }
  let offset = start;
  while (byteAt(input, offset, limit) !== 0 || byteAt(input, offset + 1, limit) !== 0) {
    offset = readElement(input, offset, limit, depth).end;
  }
  return offset;
}
