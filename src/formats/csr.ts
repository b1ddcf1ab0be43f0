import { readOid } from './asn1-values.js';
import * as der from './der.js';
import { decodeExtensions, encodeExtension, type Extension, EXTENSION_OIDS } from './extensions.js';
import { encodeGeneralNames, type GeneralName } from './general-name.js';
import { toPem } from './pem.js';
import { parsePublicKey, type PublicKey } from './public-key.js';
import type { Signer } from './signature.js';
import { signAndWrap, type Signed, splitSigned } from './signed.js';
import { expectTag, membersOf, Tag } from './tlv.js';

const EXTENSION_REQUEST_OID = '1.2.840.113549.1.9.14';

/** A PKCS#10 request. Nothing in it is trustworthy before `isSignedBy(csr, csr.publicKey)`. */
export interface Csr extends Signed {
  subject: Buffer;
  publicKey: PublicKey;
  /** What the requester would like. */
  extensions: Extension[];
}

export function parseCsr(bytes: Buffer): Csr {
  const { signed, fields } = splitSigned(bytes, 'the request');
  const [, subject, spki, attributes] = fields;
  const extensions = (attributes?.children() ?? []).flatMap((attribute) => {
    const [type, values] = membersOf(attribute, 'an attribute of the request');
    if (readOid(type, 'an attribute type') !== EXTENSION_REQUEST_OID) return [];
    return expectTag(values, Tag.set, 'the requested extensions').children().flatMap(decodeExtensions);
  });
  return {
    ...signed,
    subject: expectTag(subject, Tag.sequence, 'the subject').bytes,
    publicKey: parsePublicKey(expectTag(spki, Tag.sequence, 'the public key').bytes),
    extensions,
  };
}

export interface CsrContent {
  /** The name, in DER. */
  subject: Buffer;
  alternativeNames?: readonly GeneralName[] | undefined;
  extensions?: readonly Extension[] | undefined;
}

export async function buildCsr(
  signer: Signer,
  { subject, alternativeNames = [], extensions = [] }: CsrContent,
): Promise<Buffer> {
  const wanted = [...extensions];
  if (alternativeNames.length > 0) {
    wanted.push({ oid: EXTENSION_OIDS.subjectAltName, critical: false, value: encodeGeneralNames(alternativeNames) });
  }
  const request = der.sequence(
    der.oid(EXTENSION_REQUEST_OID),
    der.setOf([der.sequenceOf(wanted.map(encodeExtension))]),
  );
  const attributes = der.explicit(0, wanted.length > 0 ? request : undefined);
  return signAndWrap(signer, der.sequence(der.integer(0), subject, signer.publicKey.spki, attributes));
}

export function csrPem(bytes: Buffer): string {
  return toPem('CERTIFICATE REQUEST', bytes);
}
