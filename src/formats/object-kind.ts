import { isTokensmithError } from '../errors.js';
import { readWhole, Tag, type Tlv } from './tlv.js';

export const KIND_NAMES = {
  certificate: 'a certificate',
  request: 'a certificate request',
  crl: 'a revocation list',
  'public-key': 'a public key',
  'private-key': 'a private key',
  pkcs7: 'a PKCS#7 or CMS file',
  pkcs12: 'a PKCS#12 file',
} as const;

export type ObjectKind = keyof typeof KIND_NAMES;

/** Tells what DER is by its structure, because labels and file names are often wrong or missing. */
export function identifyDer(der: Buffer): ObjectKind | undefined {
  try {
    const outer = readWhole(der);
    return outer.tag === Tag.sequence ? identifyMembers(outer.children()) : undefined;
  } catch (error) {
    if (isTokensmithError(error)) return undefined;
    throw error;
  }
}

function identifyMembers(members: Tlv[]): ObjectKind | undefined {
  const [first, second, third] = members;
  if (!first || !second) return undefined;
  if (first.tag === Tag.oid && second.tag === 0xa0) return 'pkcs7';
  if (first.tag === Tag.sequence) {
    if (second.tag === Tag.bitString) return 'public-key';
    if (second.tag === Tag.octetString) return 'private-key';
    return third?.tag === Tag.bitString ? identifySigned(first.children()) : undefined;
  }
  if (first.tag !== Tag.integer) return undefined;
  if (second.tag === Tag.integer) return members.length === 2 ? 'public-key' : 'private-key';
  if (second.tag === Tag.sequence && first.value[0] === 3) return 'pkcs12';
  return second.tag === Tag.octetString || third?.tag === Tag.octetString ? 'private-key' : undefined;
}

function identifySigned(fields: Tlv[]): ObjectKind {
  if (fields.some(({ tag }) => tag === Tag.utcTime || tag === Tag.generalizedTime)) return 'crl';
  return fields.length <= 4 ? 'request' : 'certificate';
}
