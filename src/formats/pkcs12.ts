/** Reads PKCS#12 (RFC 7292), in BER too, as Firefox and Windows write it. */
import { createHmac } from 'node:crypto';
import { TokensmithError } from '../errors.js';
import { readOid, readSmallInteger, readText } from './asn1-values.js';
import { decryptWithPassphrase, unsupportedProtection } from './passphrase-cipher.js';
import { type Passphrase, pkcs12Kdf } from './passphrase-kdf.js';
import { expectTag, malformed, membersOf, readWhole, Tag, type Tlv, unlessMalformed } from './tlv.js';

export interface Pkcs12 {
  /** Each in PKCS#8, with its friendly name. */
  keys: { der: Buffer; name: string | undefined }[];
  certificates: Buffer[];
  /** False when the key lies in the open. */
  encrypted: boolean;
}

const OIDS = {
  data: '1.2.840.113549.1.7.1',
  encryptedData: '1.2.840.113549.1.7.6',
  keyBag: '1.2.840.113549.1.12.10.1.1',
  shroudedKeyBag: '1.2.840.113549.1.12.10.1.2',
  certBag: '1.2.840.113549.1.12.10.1.3',
  safeContentsBag: '1.2.840.113549.1.12.10.1.6',
  x509Certificate: '1.2.840.113549.1.9.22.1',
  friendlyName: '1.2.840.113549.1.9.20',
};
const MAC_HASHES: Record<string, [name: string, bytes: number]> = {
  '1.2.840.113549.2.5': ['md5', 16],
  '1.3.14.3.2.26': ['sha1', 20],
  '2.16.840.1.101.3.4.2.4': ['sha224', 28],
  '2.16.840.1.101.3.4.2.1': ['sha256', 32],
  '2.16.840.1.101.3.4.2.2': ['sha384', 48],
  '2.16.840.1.101.3.4.2.3': ['sha512', 64],
};
const MAX_BAGS = 1000;
const MAX_STRING_DEPTH = 8;

/** `undefined` when the passphrase does not open it. */
export async function openPkcs12(der: Buffer, passphrase: Passphrase): Promise<Pkcs12 | undefined> {
  const [, authSafe, macData] = membersOf(readWhole(der), 'the PKCS#12 file');
  const outer = typedContent(authSafe);
  if (outer.type !== OIDS.data) throw unsupportedProtection('a signature');
  const content = octets(outer.value);
  if (macData && !macMatches(macData, content, passphrase)) return undefined;
  const opened = await openParts(membersOf(readWhole(content), 'the contents'), passphrase);
  if (opened || !macData) return opened;
  throw new TokensmithError('PASSPHRASE_INCORRECT', 'the passphrase fits its checksum, but does not decrypt it', {
    hint: 'The file has two passphrases. Export it again with one.',
  });
}

/** The shape that ContentInfo, SafeBag and CertBag share: an OID, then a value in `[0]`. */
function typedContent(element: Tlv | undefined): { type: string; value: Tlv | undefined; attributes: Tlv[] } {
  const [type, wrapper, attributes] = membersOf(element, 'a part of the PKCS#12 file');
  return {
    type: readOid(type, 'the type of a part'),
    value: expectTag(wrapper, 0xa0, 'the content of a part').children()[0],
    attributes: attributes?.children() ?? [],
  };
}

/** BER may cut a string into pieces. */
function octets(element: Tlv | undefined, depth = 0): Buffer {
  if (!element) throw malformed('a part of the PKCS#12 file is empty');
  if (!element.constructed) return element.value;
  if (depth > MAX_STRING_DEPTH) throw malformed('a string is nested too deeply');
  return Buffer.concat(element.children().map((piece) => octets(piece, depth + 1)));
}

function macMatches(macData: Tlv, content: Buffer, passphrase: Passphrase): boolean {
  const [digestInfo, salt, count] = membersOf(macData, 'the checksum');
  const [algorithm, digest] = membersOf(digestInfo, 'the checksum');
  const oid = readOid(membersOf(algorithm, 'the hash')[0], 'the hash');
  const [hash, bytes] = MAC_HASHES[oid] ?? [];
  if (!hash || !bytes) throw unsupportedProtection(`the checksum algorithm ${oid}`);
  const iterations = count ? readSmallInteger(count, 'the iteration count') : 1;
  const key = pkcs12Kdf(passphrase, { hash, salt: octets(salt), iterations }, 'mac', bytes);
  return createHmac(hash, key).update(content).digest().equals(octets(digest));
}

/** Decrypts a SEQUENCE. Anything else means a wrong passphrase. */
async function decryptSequence(algorithm: Tlv | undefined, data: Buffer, key: Passphrase): Promise<Tlv | undefined> {
  const plain = await decryptWithPassphrase(algorithm, data, key);
  return plain && unlessMalformed(() => expectTag(readWhole(plain), Tag.sequence, 'the decrypted part'));
}

/** The PKCS#8 inside an EncryptedPrivateKeyInfo, or `undefined` for a wrong passphrase. */
export async function decryptPkcs8(encrypted: Tlv | undefined, passphrase: Passphrase): Promise<Buffer | undefined> {
  const [algorithm, data] = membersOf(encrypted, 'the encrypted key');
  return (await decryptSequence(algorithm, octets(data), passphrase))?.bytes;
}

async function openPart(type: string, value: Tlv | undefined, passphrase: Passphrase): Promise<Tlv | undefined> {
  if (type === OIDS.data) return readWhole(octets(value));
  if (type !== OIDS.encryptedData) throw unsupportedProtection('a public key');
  const [, algorithm, data] = membersOf(membersOf(value, 'an encrypted part')[1], 'an encrypted part');
  return decryptSequence(algorithm, octets(data), passphrase);
}

async function openParts(parts: Tlv[], passphrase: Passphrase): Promise<Pkcs12 | undefined> {
  const result: Pkcs12 = { keys: [], certificates: [], encrypted: passphrase.bytes.length > 0 };
  let count = 0;
  const counting = (elements: Tlv[]): Tlv[] => {
    if ((count += elements.length) <= MAX_BAGS) return elements;
    throw new TokensmithError('LIMIT_EXCEEDED', `it holds more than ${MAX_BAGS} objects`, {
      hint: 'Export only the key and its chain.',
    });
  };
  for (const part of counting(parts).map(typedContent)) {
    const contents = await openPart(part.type, part.value, passphrase);
    if (!contents) return undefined;
    const bags = counting(membersOf(contents, 'a list of objects'));
    for (const bag of bags) {
      const { type, value, attributes } = typedContent(bag);
      if (type === OIDS.safeContentsBag) bags.push(...counting(membersOf(value, 'a list of objects')));
      else if (type === OIDS.certBag) {
        const certificate = typedContent(value);
        if (certificate.type === OIDS.x509Certificate) result.certificates.push(octets(certificate.value));
      } else if (type === OIDS.keyBag || type === OIDS.shroudedKeyBag) {
        const der =
          type === OIDS.keyBag
            ? expectTag(value, Tag.sequence, 'the key').bytes
            : await decryptPkcs8(value, passphrase);
        if (!der) return undefined;
        if (type === OIDS.keyBag && part.type === OIDS.data) result.encrypted = false;
        result.keys.push({ der, name: friendlyName(attributes) });
      }
    }
  }
  return result;
}

function friendlyName(attributes: Tlv[]): string | undefined {
  const [, values] =
    attributes
      .map((attribute) => membersOf(attribute, 'an attribute'))
      .find(([type]) => readOid(type, 'an attribute type') === OIDS.friendlyName) ?? [];
  const [name] = values?.children() ?? [];
  return name && readText(name)?.replace(/\0+$/, '');
}
