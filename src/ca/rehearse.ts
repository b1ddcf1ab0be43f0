/** Trying a certificate out before its key exists, so that a bad subject or template is found before any write. */
import { generateKeyPairSync } from 'node:crypto';
import { parseCertificate } from '../formats/certificate.js';
import * as der from '../formats/der.js';
import type { KeyPairType } from '../formats/key-type.js';
import { fromKeyObject, type PublicKey } from '../formats/public-key.js';
import type { Applicant } from './applicant.js';
import { drafterFor, type DraftTerms, encodeDraft } from './draft.js';
import { type Issuer, issuerOf } from './issuer.js';
import { lintCertificate } from './lint/certificate.js';

/** A throw-away public key of the same algorithm. Its size makes no difference to a template. */
export function standInKey(type: KeyPairType): PublicKey {
  if (type.algorithm === 'ed25519') return fromKeyObject(generateKeyPairSync('ed25519').publicKey);
  const pair =
    type.algorithm === 'rsa'
      ? generateKeyPairSync('rsa', { modulusLength: 2048 })
      : generateKeyPairSync('ec', { namedCurve: type.curve.name });
  return fromKeyObject(pair.publicKey);
}

/** Drafts and lints a certificate, and returns it unsigned, as the issuer that it would be. */
export function rehearse(terms: DraftTerms, applicant: Applicant): Issuer {
  const draft = lintCertificate(drafterFor(terms)(applicant), terms.issuer);
  // About as long as the real one, for tokens that limit a certificate's size.
  const signature = Buffer.alloc((terms.issuer?.certificate.spki ?? applicant.publicKey.spki).length);
  const unsigned = der.sequence(encodeDraft(draft, der.sequence()), der.sequence(), der.bitString(signature));
  return issuerOf([parseCertificate(unsigned), ...(terms.issuer?.chain ?? [])]);
}
