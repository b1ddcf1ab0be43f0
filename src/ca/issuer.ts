import type { Certificate } from '../formats/certificate.js';
import { basicConstraintsOf, findExtension, subjectKeyIdentifierOf } from '../formats/extensions.js';
import { keyIdentifier, parsePublicKey, type PublicKey } from '../formats/public-key.js';
import { decodeNameConstraints, type NameConstraints } from './name-constraints.js';

/** A CA certificate, with the limits that it and those above it put on what it signs. */
export interface Issuer {
  certificate: Certificate;
  /** The CA's own certificate first, the root last. */
  chain: Certificate[];
  publicKey: PublicKey;
  keyIdentifier: Buffer;
  /** The first expiry in the chain. */
  notAfter: Date;
  /** How many more levels of CA may follow below it. */
  pathLength: number;
  nameConstraints: NameConstraints[];
}

export function issuerOf(chain: [Certificate, ...Certificate[]]): Issuer {
  const [certificate] = chain;
  const publicKey = parsePublicKey(certificate.spki);
  // RFC 5280 6.1.4: a self-issued certificate, such as a rollover link, uses up no level.
  const levelsBelow = (index: number): number =>
    chain.slice(0, index).filter(({ subject, issuer }) => !subject.equals(issuer)).length;
  return {
    certificate,
    chain,
    publicKey,
    keyIdentifier: subjectKeyIdentifierOf(certificate) ?? keyIdentifier(publicKey),
    notAfter: new Date(Math.min(...chain.map(({ notAfter }) => notAfter.getTime()))),
    pathLength: Math.min(
      ...chain.map((link, index) => (basicConstraintsOf(link).pathLength ?? Infinity) - levelsBelow(index)),
    ),
    nameConstraints: chain.flatMap((link) => {
      const extension = findExtension(link, 'nameConstraints');
      return extension ? [decodeNameConstraints(extension.value)] : [];
    }),
  };
}
