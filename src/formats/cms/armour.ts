import { TokensmithError } from '../../errors.js';
import { detectEncoding } from '../text.js';
import { Tag } from '../tlv.js';

/** The end of a PEM line, or of the headers of an S/MIME message. */
const BODY_START = /-----BEGIN (?:CMS|PKCS7)-----|^content-transfer-encoding:\s*base64[^]*?\n\r?\n/im;
const MAX_HEADER_CHARACTERS = 64 * 1024;

/** The binary content of a CMS file in DER, PEM or S/MIME, as it is read. */
export function* withoutArmour(chunks: Generator<Buffer, void>): Generator<Buffer, void> {
  const { value: first } = chunks.next();
  if (!first) throw new TokensmithError('INVALID_INPUT', 'the file is empty');
  if (first[0] === Tag.sequence) {
    yield first;
    yield* chunks;
    return;
  }
  const decoder = new TextDecoder(detectEncoding(first));
  const more = (): string | undefined => {
    const { value } = chunks.next();
    return value ? decoder.decode(value, { stream: true }) : undefined;
  };
  let head = decoder.decode(first, { stream: true });
  let start: RegExpExecArray | null;
  while (!(start = BODY_START.exec(head))) {
    const text = head.length < MAX_HEADER_CHARACTERS ? more() : undefined;
    if (text === undefined) {
      throw new TokensmithError('WRONG_FILE_KIND', 'this is not encrypted CMS in DER, PEM or S/MIME', {
        hint: 'For a single RSA block, pass --raw.',
      });
    }
    head += text;
  }
  let pending = '';
  for (let text: string | undefined = head.slice(start.index + start[0].length); text !== undefined; text = more()) {
    const end = text.indexOf('-');
    pending += (end < 0 ? text : text.slice(0, end)).replace(/\s+/g, '');
    const whole = pending.length - (pending.length % 4);
    yield Buffer.from(pending.slice(0, whole), 'base64');
    pending = pending.slice(whole);
    if (end >= 0) return;
  }
}
