/** CMS AuthEnvelopedData (RFC 5083) with AES-GCM (RFC 5084), written and read as a stream. */
import { createCipheriv, randomBytes } from 'node:crypto';
import { TokensmithError } from '../../errors.js';
import { readOid } from '../asn1-values.js';
import { ChunkReader } from '../chunks.js';
import * as der from '../der.js';
import { expectTag, malformed, MAX_TLV_DEPTH, membersOf, readWhole, Tag, type Tlv } from '../tlv.js';
import { decodeRecipients, type WrappedKey } from './recipient.js';

const OIDS = {
  data: '1.2.840.113549.1.7.1',
  envelopedData: '1.2.840.113549.1.7.3',
  authEnvelopedData: '1.2.840.113549.1.9.16.1.23',
};
const CIPHERS = {
  'aes-128-gcm': '2.16.840.1.101.3.4.1.6',
  'aes-192-gcm': '2.16.840.1.101.3.4.1.26',
  'aes-256-gcm': '2.16.840.1.101.3.4.1.46',
} as const;
const TAG_BYTES = 16;
/** RFC 5084 3.2. */
const MIN_TAG_BYTES = 12;
const MAX_FIELD_BYTES = 1024 * 1024;
const END = Buffer.alloc(2);
const GCM_HINT = 'Have it encrypted with `openssl cms -encrypt -aes-256-gcm`.';

export interface Envelope {
  recipients: WrappedKey[];
  cipher: keyof typeof CIPHERS;
  nonce: Buffer;
  /** Gives the ciphertext, and then returns what follows it. */
  content: Generator<Buffer, { tag: Buffer; additionalData: Buffer | undefined }>;
}

/** Lengths are left open, as BER allows, because the size of a pipe is not known beforehand. */
export function* sealEnvelope(
  plaintext: Iterable<Buffer>,
  recipientFor: (key: Buffer) => Buffer,
): Generator<Buffer, void> {
  const [key, nonce] = [randomBytes(32), randomBytes(12)];
  const open = (tag: number): Buffer => Buffer.of(tag, 0x80);
  const algorithm = der.sequence(
    der.oid(CIPHERS['aes-256-gcm']),
    der.sequence(der.octetString(nonce), der.integer(TAG_BYTES)),
  );
  yield Buffer.concat([
    ...[open(Tag.sequence), der.oid(OIDS.authEnvelopedData), open(0xa0)],
    ...[open(Tag.sequence), der.integer(0), der.setOf([recipientFor(key)])],
    ...[open(Tag.sequence), der.oid(OIDS.data), algorithm, open(0xa0)],
  ]);
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  for (const chunk of plaintext) {
    yield der.header(Tag.octetString, chunk.length);
    yield cipher.update(chunk);
  }
  cipher.final();
  yield Buffer.concat([END, END, der.octetString(cipher.getAuthTag()), END, END, END]);
}

interface Header {
  tag: number;
  /** `undefined` when it is left open. */
  length: number | undefined;
}

class BerStream extends ChunkReader {
  header(): Header {
    const [tag = 0, first = 0] = this.take(2);
    if (first <= 0x80) return { tag, length: first === 0x80 ? undefined : first };
    if (first > 0x86) throw malformed(`the length before byte ${this.offset} is too long`);
    return { tag, length: this.take(first & 0x7f).readUIntBE(0, first & 0x7f) };
  }

  /** Goes into a constructed element, and says whether its length is left open. */
  enter(tag: number): boolean {
    const header = this.header();
    if (header.tag !== tag) throw malformed(`the element before byte ${this.offset} is not what CMS has there`);
    return header.length === undefined;
  }

  /** A small element, whole. */
  element({ tag, length }: Header = this.header(), depth = 0): Tlv {
    const start = this.offset;
    if ((length ?? 0) > MAX_FIELD_BYTES || depth > MAX_TLV_DEPTH) throw malformed('a field is too large');
    if (length !== undefined) return readWhole(der.tlv(tag, this.take(length)));
    const members: Buffer[] = [];
    for (let header; (header = this.header()).tag !== 0; members.push(this.element(header, depth + 1).bytes)) {
      if (this.offset - start > MAX_FIELD_BYTES) throw malformed('a field is too large');
    }
    return readWhole(der.tlvOf(tag, members));
  }

  *octets({ tag, length }: Header, depth = 0): Generator<Buffer, void> {
    if (depth > MAX_TLV_DEPTH) throw malformed('the content is nested too deeply');
    if (!(tag & 0x20)) return yield* this.pieces(length ?? 0);
    for (const end = this.offset + (length ?? Infinity); this.offset < end;) {
      const header = this.header();
      if (header.tag === 0) return;
      yield* this.octets(header, depth + 1);
    }
  }
}

export function openEnvelope(chunks: Iterator<Buffer, void>): Envelope {
  const stream = new BerStream(chunks);
  stream.enter(Tag.sequence);
  checkType(stream.element());
  stream.enter(0xa0);
  stream.enter(Tag.sequence);
  stream.element();
  const afterVersion = stream.element();
  const recipients = decodeRecipients(
    expectTag(afterVersion.tag === 0xa0 ? stream.element() : afterVersion, Tag.set, 'the recipients'),
  );
  const isOpen = stream.enter(Tag.sequence);
  stream.element();
  const [name, parameters] = membersOf(stream.element(), 'the cipher');
  const oid = readOid(name, 'the cipher');
  const cipher = (Object.keys(CIPHERS) as Envelope['cipher'][]).find((known) => CIPHERS[known] === oid);
  if (!cipher)
    throw new TokensmithError('UNSUPPORTED_ALGORITHM', `the cipher ${oid} is not supported`, { hint: GCM_HINT });
  const { value: nonce } = expectTag(membersOf(parameters, 'the GCM parameters')[0], Tag.octetString, 'the nonce');
  if (nonce.length === 0 || nonce.length > 128) throw malformed('the nonce has an impossible length');

  function* content(): Envelope['content'] {
    const header = stream.header();
    if ((header.tag & ~0x20) !== 0x80) throw malformed('the encrypted content is missing');
    yield* stream.octets(header);
    if (isOpen) stream.header();
    const next = stream.element();
    const attributes = next.tag === 0xa1 ? next : undefined;
    const { value: tag } = expectTag(attributes ? stream.element() : next, Tag.octetString, 'the tag');
    if (tag.length < MIN_TAG_BYTES || tag.length > TAG_BYTES) throw malformed('the tag has an impossible length');
    return { tag, additionalData: attributes && der.tlv(Tag.set, attributes.value) };
  }
  return { recipients, cipher, nonce, content: content() };
}

function checkType(element: Tlv): void {
  const type = element.tag === Tag.oid ? readOid(element, 'the content type') : undefined;
  if (type === OIDS.authEnvelopedData) return;
  if (type !== OIDS.envelopedData) throw new TokensmithError('WRONG_FILE_KIND', 'this is not an encrypted CMS file');
  throw new TokensmithError('UNSUPPORTED_ALGORITHM', 'this is EnvelopedData, in which a change cannot be detected', {
    hint: GCM_HINT,
  });
}
