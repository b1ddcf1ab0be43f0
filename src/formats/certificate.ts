import { createHash } from 'node:crypto';
import { inContext, TokensmithError } from '../errors.js';
import { readOid, readSmallInteger, readTime, withoutLeadingZeros } from './asn1-values.js';
import { decodeExtensions, type Extension } from './extensions.js';
import { type InputSource, readInput } from './files.js';
import { colonHex } from './hex.js';
import { decodeName, sameName } from './name.js';
import { readBlocksOf, readObject, toPem } from './pem.js';
import { parsePublicKey, type PublicKey, samePublicKey } from './public-key.js';
import { type Signed, splitSigned } from './signed.js';
import { expectTag, membersOf, readWhole, Tag, unlessMalformed } from './tlv.js';

/** A certificate cut into its fields. Names and the key are its own bytes, so they can be copied exactly. */
export interface Certificate extends Signed {
  version: number;
  /** The content of the INTEGER, with its sign byte if it has one. */
  serial: Buffer;
  issuer: Buffer;
  notBefore: Date;
  notAfter: Date;
  subject: Buffer;
  /** The SubjectPublicKeyInfo. It stays unparsed, so that a certificate of any algorithm can be listed. */
  spki: Buffer;
  extensions: Extension[];
}

const certifiedKeys = new WeakMap<Certificate, PublicKey>();

const SIGNED_DATA_OID = '1.2.840.113549.1.7.2';

export function parseCertificate(bytes: Buffer): Certificate {
  const { signed, fields } = splitSigned(bytes, 'the certificate');
  const version = fields[0]?.tag === 0xa0 ? readSmallInteger(fields.shift()?.children()[0], 'the version') + 1 : 1;
  const [serial, , issuer, validity, subject, spki, ...optional] = fields;
  const [notBefore, notAfter] = membersOf(validity, 'the validity');
  const extensions = optional.find(({ tag }) => tag === 0xa3);
  return {
    ...signed,
    version,
    serial: expectTag(serial, Tag.integer, 'the serial number').value,
    issuer: expectTag(issuer, Tag.sequence, 'the issuer').bytes,
    notBefore: readTime(notBefore, 'notBefore'),
    notAfter: readTime(notAfter, 'notAfter'),
    subject: expectTag(subject, Tag.sequence, 'the subject').bytes,
    spki: expectTag(spki, Tag.sequence, 'the public key').bytes,
    extensions: extensions ? decodeExtensions(extensions.children()[0]) : [],
  };
}

/** Every certificate in PEM, DER or a PKCS#7 bundle, in the order written. */
export function readCertificates(source: InputSource): [Certificate, ...Certificate[]] {
  const input = readInput(source);
  const blocks = readBlocksOf(input, 'certificate', 'pkcs7');
  try {
    const [first, ...rest] = blocks
      .flatMap(({ kind, der }) => (kind === 'pkcs7' ? bundledCertificates(der) : [der]))
      .map(parseCertificate);
    if (first) return [first, ...rest];
    throw new TokensmithError('WRONG_FILE_KIND', 'this PKCS#7 or CMS file holds no certificate');
  } catch (error) {
    throw inContext(input.source, error);
  }
}

export function readCertificate(source: InputSource): Certificate {
  return readObject(source, 'certificate', parseCertificate);
}

function bundledCertificates(contentInfo: Buffer): Buffer[] {
  const [type, content] = membersOf(readWhole(contentInfo), 'the PKCS#7 file');
  if (readOid(type, 'the content type') !== SIGNED_DATA_OID) return [];
  const certificates = membersOf(content?.children()[0], 'the signed data').find(({ tag }) => tag === 0xa0);
  return (certificates?.children() ?? []).filter(({ tag }) => tag === Tag.sequence).map(({ bytes }) => bytes);
}

export function certificatePem({ der }: Pick<Certificate, 'der'>): string {
  return toPem('CERTIFICATE', der);
}

/** Upper-case hex, as `openssl x509 -serial` prints it. */
export function formatSerial(serial: Buffer): string {
  return withoutLeadingZeros(serial).toString('hex').toUpperCase();
}

/** SHA-256, as `openssl x509 -fingerprint` prints it. */
export function fingerprint(der: Buffer): string {
  return colonHex(createHash('sha256').update(der).digest());
}

/** The certificate's key, unless it is of an algorithm that we do not know. */
export function certifiedKey(certificate: Certificate): PublicKey | undefined {
  const key = certifiedKeys.get(certificate) ?? unlessMalformed(() => parsePublicKey(certificate.spki));
  if (key) certifiedKeys.set(certificate, key);
  return key;
}

export function certifies(certificate: Certificate, key: PublicKey): boolean {
  const own = certifiedKey(certificate);
  return own !== undefined && samePublicKey(own, key);
}

/** Whether the names link up. This does not check the signature. */
export function namesIssuer(certificate: Certificate, issuer: Certificate): boolean {
  return (
    certificate.issuer.equals(issuer.subject) || sameName(decodeName(certificate.issuer), decodeName(issuer.subject))
  );
}
