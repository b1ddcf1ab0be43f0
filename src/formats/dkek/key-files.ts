/** The two files that a SmartCard-HSM keeps beside a key, and sc-hsm-tool's backup of all three. */
import { ECDH, generateKeyPairSync } from 'node:crypto';
import { inContext, TokensmithError } from '../../errors.js';
import { readUnsigned } from '../asn1-values.js';
import * as der from '../der.js';
import type { Input } from '../files.js';
import type { PublicKey } from '../public-key.js';
import { expectTag, malformed, membersOf, readTlv, readWhole, Tag, type Tlv, unlessMalformed } from '../tlv.js';

export interface HsmKeyFiles {
  blob: Buffer;
  /** A PKCS#15 private key object. */
  description: Buffer;
  /** The certificate, or else the card's request. OpenSC takes the public key from it. */
  companion: Buffer | undefined;
}

export interface KeyPlace {
  label: string;
  id: string;
}

const REQUEST = 0x67;
/** The bits of PKCS#15's KeyUsageFlags. */
const USAGE_BITS = { decrypt: [1], sign: [2, 3], unwrap: [5], derive: [8] };

/** The card's default algorithm for a key, from BSI TR-03110, without tag and length. */
export function algorithmOf({ algorithm }: PublicKey): Buffer {
  return der.oid(`0.4.0.127.0.7.2.2.2.${algorithm === 'rsa' ? '1.2' : '2.3'}`).subarray(2);
}

type CurveNumbers = Record<'prime' | 'a' | 'b' | 'generator' | 'order' | 'cofactor' | 'point', Buffer>;

/** The card knows no curve by name. Node spells a curve out only for a key that it has just made. */
export function curveNumbers(key: PublicKey): CurveNumbers {
  if (key.algorithm !== 'ec') throw malformed('the key is not on a curve that the card knows');
  const { name } = key.curve;
  const { publicKey } = generateKeyPairSync('ec', { namedCurve: name, paramEncoding: 'explicit' });
  const [identifier] = readWhole(publicKey.export({ type: 'spki', format: 'der' })).children();
  const [, field, shape, generator, order, cofactor] = membersOf(identifier?.children()[1], 'the curve');
  const prime = readUnsigned(field?.children()[1], 'the prime');
  const [a, b] = membersOf(shape, 'the curve');
  const coefficient = (element: Tlv | undefined): Buffer =>
    Buffer.concat([Buffer.alloc(prime.length), expectTag(element, Tag.octetString, 'the curve').value]).subarray(
      -prime.length,
    );
  return {
    prime,
    a: coefficient(a),
    b: coefficient(b),
    generator: expectTag(generator, Tag.octetString, 'the generator').value,
    order: readUnsigned(order, 'the order'),
    cofactor: readUnsigned(cofactor, 'the cofactor'),
    point: ECDH.convertKey(key.keyBytes, name, undefined, undefined, 'uncompressed') as Buffer,
  };
}

/** What stands in for a certificate. The card signs the requests that it makes itself; this one is unsigned. */
export function publicKeyHolder(key: PublicKey): Buffer {
  let numbers: Buffer[];
  if (key.algorithm === 'rsa') numbers = [key.modulus, key.exponent];
  else {
    const { prime, a, b, generator, order, point, cofactor } = curveNumbers(key);
    numbers = [prime, a, b, generator, order, point, cofactor];
  }
  const name = (tag: number): Buffer => der.text('UTUNSIGNED00001', tag);
  const fields = [der.tlv(Tag.oid, algorithmOf(key)), ...numbers.map((number, index) => der.tlv(0x81 + index, number))];
  const body = der.tlv(0x7f4e, der.tlv(0x5f29, Buffer.of(0)), name(0x42), der.tlvOf(0x7f49, fields), name(0x5f20));
  const signature = der.tlv(0x5f37, Buffer.of(0));
  return der.tlv(REQUEST, der.tlv(0x7f21, body, signature), name(0x42), signature);
}

export function describeHsmKey(key: PublicKey, place: KeyPlace, usage: readonly (keyof typeof USAGE_BITS)[]): Buffer {
  const bits = key.algorithm === 'ec' ? key.curve.bits : key.algorithm === 'rsa' ? key.bits : 0;
  const privateAndModifiable = der.namedBits([0, 1]);
  const sensitive = der.namedBits([0]);
  return der.tlv(
    key.algorithm === 'rsa' ? Tag.sequence : 0xa0,
    der.sequence(der.text(place.label), privateAndModifiable, der.octetString(Buffer.of(1))),
    der.sequence(
      der.octetString(Buffer.from(place.id, 'hex')),
      der.namedBits(usage.flatMap((use) => USAGE_BITS[use])),
      sensitive,
    ),
    der.explicit(1, der.sequence(der.sequence(der.octetString(Buffer.alloc(0))), der.integer(bits))),
  );
}

export function placeIn(description: Buffer): KeyPlace {
  const [common, key] = readTlv(description).children();
  const [label] = membersOf(common, "the key's description");
  const id = expectTag(key?.children()[0], Tag.octetString, "the key's ID").value.toString('hex');
  return { label: label?.tag === Tag.utf8String ? label.value.toString() : '', id };
}

export function withPlace(description: Buffer, { label, id }: KeyPlace): Buffer {
  const whole = readTlv(description);
  const [common, key, ...rest] = whole.children();
  const others = (element: Tlv | undefined, tag: number): Buffer[] =>
    membersOf(element, "the key's description").flatMap((each, index) =>
      index === 0 && each.tag === tag ? [] : [each.bytes],
    );
  return der.tlvOf(whole.tag, [
    der.sequence(der.text(label), ...others(common, Tag.utf8String)),
    der.sequence(der.octetString(Buffer.from(id, 'hex')), ...others(key, Tag.octetString)),
    ...rest.map(({ bytes }) => bytes),
  ]);
}

export function encodeHsmBackup({ blob, description, companion }: HsmKeyFiles): Buffer {
  return der.sequence(der.octetString(blob), description, companion);
}

export function decodeHsmBackup({ bytes, source }: Input): HsmKeyFiles {
  const [blob, description, companion] = unlessMalformed(() => membersOf(readWhole(bytes), 'the backup')) ?? [];
  if (blob?.tag !== Tag.octetString || blob.value.length < 32) {
    throw new TokensmithError('WRONG_FILE_KIND', `${source} is not the backup of a key from a Nitrokey HSM`, {
      hint: 'It takes what `key backup` or `sc-hsm-tool --wrap-key` wrote for such a card. For a key file, use `key import`.',
    });
  }
  try {
    if (!description) throw malformed('the backup lacks the description of its key');
    placeIn(description.bytes);
    return { blob: blob.value, description: description.bytes, companion: companion?.bytes };
  } catch (error) {
    throw inContext(source, error);
  }
}
