/** OCSP requests (RFC 6960 4.1). A signature on one is not checked: anyone may ask. */
import { readOid } from '../../formats/asn1-values.js';
import { formatSerial } from '../../formats/certificate.js';
import * as der from '../../formats/der.js';
import { decodeExtensions, type Extension } from '../../formats/extensions.js';
import { expectTag, malformed, membersOf, readWhole, Tag, type Tlv } from '../../formats/tlv.js';

export interface CertificateId {
  /** As the client wrote it, to be echoed. */
  der: Buffer;
  /** The OID of the hash, then the hashes of the issuer's name and key. */
  issuer: string;
  /** `undefined` for a negative one, which was never issued. */
  serial: string | undefined;
}

export interface OcspRequest {
  ids: CertificateId[];
  nonce: Extension | undefined;
}

const NONCE_OID = '1.3.6.1.5.5.7.48.1.2';
const MAX_IDS = 32;
/** RFC 9654 2.1, with the two or three bytes of its OCTET STRING. */
const MAX_NONCE_BYTES = 131;

export function issuerKey(hashOid: string, nameHash: Buffer, keyHash: Buffer): string {
  return `${hashOid} ${nameHash.toString('hex')} ${keyHash.toString('hex')}`;
}

export function parseCertificateId(element: Tlv | undefined): CertificateId {
  const id = expectTag(element, Tag.sequence, 'a certificate ID');
  const [algorithm, name, key, number] = id.children();
  const oid = readOid(membersOf(algorithm, 'the hash')[0], 'the hash');
  const { value: serial } = expectTag(number, Tag.integer, 'the serial number');
  return {
    der: id.bytes,
    issuer: issuerKey(
      oid,
      expectTag(name, Tag.octetString, 'the name hash').value,
      expectTag(key, Tag.octetString, 'the key hash').value,
    ),
    serial: (serial[0] ?? 0x80) & 0x80 ? undefined : formatSerial(serial),
  };
}

export function parseOcspRequest(bytes: Buffer): OcspRequest {
  const fields = membersOf(membersOf(readWhole(bytes), 'the request')[0], 'the request');
  const list = membersOf(
    fields.find(({ tag }) => tag === Tag.sequence),
    'the list of certificates',
  );
  if (list.length === 0 || list.length > MAX_IDS) throw malformed(`a request asks about 1 to ${MAX_IDS} certificates`);
  const wrapper = fields.find(({ tag }) => tag === 0xa2);
  const extensions = wrapper ? decodeExtensions(wrapper.children()[0]) : [];
  const nonce = extensions.find(({ oid }) => oid === NONCE_OID);
  if (extensions.some((each) => each.critical && each !== nonce)) throw malformed('a critical extension is unknown');
  if (nonce && (nonce.value.length === 0 || nonce.value.length > MAX_NONCE_BYTES))
    throw malformed('the nonce has a bad length');
  return { ids: list.map((request) => parseCertificateId(membersOf(request, 'a request')[0])), nonce };
}

/** The plain request of RFC 5019 2.1, whose base64 is the path of a GET. */
export function encodeOcspRequest(id: CertificateId): Buffer {
  return der.sequence(der.sequence(der.sequence(der.sequence(id.der))));
}
