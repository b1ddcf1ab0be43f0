/** The envelope that certificates, requests and CRLs share: content, algorithm, signature. */
import { TokensmithError } from '../errors.js';
import { readBitString } from './asn1-values.js';
import * as der from './der.js';
import type { PublicKey } from './public-key.js';
import { encodeAlgorithm, parseAlgorithm, type Signer, verifySignature } from './signature.js';
import { expectTag, membersOf, readWhole, Tag, type Tlv } from './tlv.js';

export interface Signed {
  der: Buffer;
  /** The signed bytes, exactly as they were written. */
  tbs: Buffer;
  /** The AlgorithmIdentifier, in DER. */
  signatureAlgorithm: Buffer;
  signature: Buffer;
}

export function splitSigned(bytes: Buffer, what: string): { signed: Signed; fields: Tlv[] } {
  const [first, algorithm, signature] = membersOf(readWhole(bytes), what);
  const content = expectTag(first, Tag.sequence, `the content of ${what}`);
  const signed = {
    der: bytes,
    tbs: content.bytes,
    signatureAlgorithm: expectTag(algorithm, Tag.sequence, 'the signature algorithm').bytes,
    signature: readBitString(signature, 'the signature'),
  };
  return { signed, fields: content.children() };
}

export async function isSignedBy(signed: Signed, key: PublicKey): Promise<boolean> {
  return verifySignature(key, parseAlgorithm(signed.signatureAlgorithm), signed.tbs, signed.signature);
}

/** Signs, and lets nothing out that does not verify: a faulty RSA signature can give away the key. */
export async function signVerified(signer: Signer, message: Buffer): Promise<Buffer> {
  const signature = await signer.sign(message);
  if (await verifySignature(signer.publicKey, signer.algorithm, message, signature)) return signature;
  throw faultySignature();
}

export function faultySignature(): TokensmithError {
  return new TokensmithError(
    'KEY_MISMATCH',
    'The signature just made does not verify with the public key, so it was thrown away',
    {
      hint: 'The private key may belong to another public key or certificate, or the token is faulty.',
    },
  );
}

export async function signAndWrap(signer: Signer, tbs: Buffer): Promise<Buffer> {
  return der.sequence(tbs, encodeAlgorithm(signer.algorithm), der.bitString(await signVerified(signer, tbs)));
}
