import { inContext, TokensmithError } from '../errors.js';
import { parseCsr } from '../formats/csr.js';
import { alternativeNamesOf, basicConstraintsOf } from '../formats/extensions.js';
import { type InputSource, readInput } from '../formats/files.js';
import type { GeneralName } from '../formats/general-name.js';
import { decodeName, type Name } from '../formats/name.js';
import { readObject } from '../formats/pem.js';
import type { PublicKey } from '../formats/public-key.js';
import { isSignedBy } from '../formats/signed.js';

/** A key whose holder has proved that they have it, and the names that they ask for. */
export interface Applicant {
  publicKey: PublicKey;
  subject: Name;
  alternativeNames: GeneralName[];
  /** The request in DER, where there was one. */
  request?: Buffer | undefined;
  asksToBeCa?: boolean | undefined;
}

/** Takes from a CSR only its key and names, and those only once its signature has verified. */
export async function readApplicant(source: InputSource): Promise<Applicant> {
  const input = readInput(source);
  const csr = readObject(input, 'request', parseCsr);
  try {
    if (!(await isSignedBy(csr, csr.publicKey))) {
      throw new TokensmithError('CSR_INVALID', 'the signature of the request does not verify', {
        hint: 'It was changed after it was signed, or signed with another key. Ask for a new one.',
      });
    }
    return {
      publicKey: csr.publicKey,
      subject: decodeName(csr.subject),
      alternativeNames: alternativeNamesOf(csr),
      request: csr.der,
      asksToBeCa: basicConstraintsOf(csr).ca,
    };
  } catch (error) {
    throw inContext(input.source, error, 'CSR_INVALID');
  }
}
