/** The DER of the extensions that a template or a CA's settings ask for. */
import * as der from '../../formats/der.js';
import {
  encodeExtension,
  type Extension,
  EXTENSION_OIDS,
  KEY_USAGES,
  type X509KeyUsage,
} from '../../formats/extensions.js';
import { encodeGeneralName, generalName } from '../../formats/general-name.js';
import { Tag } from '../../formats/tlv.js';

/** An extension with its encoding, so that a constant one is encoded once for a whole batch. */
export interface EncodedExtension extends Extension {
  der: Buffer;
}

export interface CertificatePolicy {
  oid: string;
  /** The URL of the practice statement. */
  cps?: string | undefined;
  notice?: string | undefined;
}

/** Where relying parties find a CA's CRL, its certificate and its OCSP responder. */
export interface CaUrls {
  crl?: string[] | undefined;
  issuer?: string[] | undefined;
  ocsp?: string[] | undefined;
}

export const EXTENDED_KEY_USAGES: Record<string, string> = {
  serverAuth: '1.3.6.1.5.5.7.3.1',
  clientAuth: '1.3.6.1.5.5.7.3.2',
  codeSigning: '1.3.6.1.5.5.7.3.3',
  emailProtection: '1.3.6.1.5.5.7.3.4',
  timeStamping: '1.3.6.1.5.5.7.3.8',
  OCSPSigning: '1.3.6.1.5.5.7.3.9',
  ipsecIKE: '1.3.6.1.5.5.7.3.17',
  msSmartcardLogin: '1.3.6.1.4.1.311.20.2.2',
  anyExtendedKeyUsage: '2.5.29.37.0',
};

const OIDS = {
  cps: '1.3.6.1.5.5.7.2.1',
  notice: '1.3.6.1.5.5.7.2.2',
  ocsp: '1.3.6.1.5.5.7.48.1',
  caIssuers: '1.3.6.1.5.5.7.48.2',
};

export function encoded(extension: Extension): EncodedExtension {
  return { ...extension, der: encodeExtension(extension) };
}

export function extension(name: keyof typeof EXTENSION_OIDS, value: Buffer, critical = false): EncodedExtension {
  return encoded({ oid: EXTENSION_OIDS[name], critical, value });
}

export function basicConstraints(ca: boolean, pathLength: number | undefined): EncodedExtension {
  return extension(
    'basicConstraints',
    der.sequence(ca ? der.boolean(true) : undefined, pathLength === undefined ? undefined : der.integer(pathLength)),
    true,
  );
}

export function keyUsage(usages: readonly X509KeyUsage[]): EncodedExtension {
  return extension('keyUsage', der.namedBits(usages.map((usage) => KEY_USAGES.indexOf(usage))), true);
}

/** RFC 3161 2.3 wants it critical for time stamping. */
export function extendedKeyUsage(oids: readonly string[]): EncodedExtension {
  return extension(
    'extendedKeyUsage',
    der.sequenceOf(oids.map(der.oid)),
    oids.length === 1 && oids[0] === EXTENDED_KEY_USAGES['timeStamping'],
  );
}

export function subjectKeyIdentifier(identifier: Buffer): EncodedExtension {
  return extension('subjectKeyIdentifier', der.octetString(identifier));
}

export function authorityKeyIdentifier(identifier: Buffer): EncodedExtension {
  return extension('authorityKeyIdentifier', der.sequence(der.tlv(0x80, identifier)));
}

export function certificatePolicies(policies: readonly CertificatePolicy[]): EncodedExtension {
  const encodePolicy = ({ oid, cps, notice }: CertificatePolicy): Buffer => {
    const qualifiers = [
      cps === undefined ? undefined : der.sequence(der.oid(OIDS.cps), der.text(cps, Tag.ia5String)),
      notice === undefined ? undefined : der.sequence(der.oid(OIDS.notice), der.sequence(der.text(notice))),
    ];
    return der.sequence(der.oid(oid), qualifiers.some(Boolean) ? der.sequenceOf(qualifiers) : undefined);
  };
  return extension('certificatePolicies', der.sequenceOf(policies.map(encodePolicy)));
}

export function urlExtensions({ crl = [], issuer = [], ocsp = [] }: CaUrls): EncodedExtension[] {
  const uri = (url: string): Buffer => encodeGeneralName(generalName('uri', url));
  const access = (method: string, urls: string[]): Buffer[] =>
    urls.map((url) => der.sequence(der.oid(method), uri(url)));
  const descriptions = [...access(OIDS.ocsp, ocsp), ...access(OIDS.caIssuers, issuer)];
  const points = crl.map((url) => der.sequence(der.explicit(0, der.explicit(0, uri(url)))));
  return [
    ...(points.length > 0 ? [extension('cRLDistributionPoints', der.sequenceOf(points))] : []),
    ...(descriptions.length > 0 ? [extension('authorityInfoAccess', der.sequenceOf(descriptions))] : []),
  ];
}
