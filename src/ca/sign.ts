import { type Certificate, parseCertificate } from '../formats/certificate.js';
import { encodeAlgorithm, type Signer } from '../formats/signature.js';
import { signAndWrap } from '../formats/signed.js';
import { encodeDraft } from './draft.js';
import type { LintedDraft } from './lint/certificate.js';

declare const verified: unique symbol;

/** Linted, signed and verified. Only one of these can enter the store as our own work. */
export type SignedCertificate = Certificate & { readonly [verified]: true };

export async function signCertificate(draft: LintedDraft, signer: Signer): Promise<SignedCertificate> {
  return parseCertificate(
    await signAndWrap(signer, encodeDraft(draft, encodeAlgorithm(signer.algorithm))),
  ) as SignedCertificate;
}
