import { TokensmithError } from '../errors.js';
import { type Certificate, namesIssuer } from '../formats/certificate.js';
import { basicConstraintsOf, keyUsageOf } from '../formats/extensions.js';
import { formatName } from '../formats/name.js';
import { parsePublicKey } from '../formats/public-key.js';
import { isSignedBy } from '../formats/signed.js';

export async function isIssuedBy(certificate: Certificate, issuer: Certificate): Promise<boolean> {
  return namesIssuer(certificate, issuer) && isSignedBy(certificate, parsePublicKey(issuer.spki));
}

/** Version 1 roots have no extensions, and are CAs by being trusted. */
export function canSignCertificates(certificate: Certificate): boolean {
  if (certificate.version === 1) return namesIssuer(certificate, certificate);
  return basicConstraintsOf(certificate).ca && (keyUsageOf(certificate)?.includes('keyCertSign') ?? true);
}

/** The path from a certificate up to a self-signed root, picked from candidates in any order. Each signature is checked. */
export async function buildChain(
  certificate: Certificate,
  candidates: readonly Certificate[],
): Promise<[Certificate, ...Certificate[]]> {
  const chain: [Certificate, ...Certificate[]] = [certificate];
  // A root comes before a cross-certificate of the same key, and a renewed certificate before its old one.
  const isRoot = (candidate: Certificate): number => Number(namesIssuer(candidate, candidate));
  const unused = candidates.toSorted((a, b) => isRoot(b) - isRoot(a) || b.notAfter.getTime() - a.notAfter.getTime());
  for (let top = certificate; !(await isIssuedBy(top, top));) {
    const current = top;
    const verdicts = await Promise.all(
      unused.map(async (candidate) => canSignCertificates(candidate) && isIssuedBy(current, candidate)),
    );
    const [parent] = verdicts.includes(true) ? unused.splice(verdicts.indexOf(true), 1) : [];
    if (!parent) {
      throw new TokensmithError(
        'INVALID_INPUT',
        `The chain lacks the CA certificate of ${formatName(top.issuer)} that signed ${formatName(top.subject)}`,
        {
          hint: "Pass the issuer's chain.pem with --chain. It must reach up to the root.",
        },
      );
    }
    chain.push((top = parent));
  }
  return chain;
}
