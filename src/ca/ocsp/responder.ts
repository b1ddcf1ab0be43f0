/** OCSP responses (RFC 6960 4.2) for one of a CA's keys. */
import { createHash } from 'node:crypto';
import type { Certificate } from '../../formats/certificate.js';
import * as der from '../../formats/der.js';
import { encodeExtension, type Extension } from '../../formats/extensions.js';
import { keyIdentifier } from '../../formats/public-key.js';
import { type AnyHash, encodeAlgorithm, HASHES, hashIdentifier, type Signer } from '../../formats/signature.js';
import { signVerified } from '../../formats/signed.js';
import { readWhole, Tag } from '../../formats/tlv.js';
import type { CaKey } from '../store/ca-keys.js';
import { type Reason, REASON_CODES } from '../store/revocations.js';
import { fromSeconds, type Store, toSeconds } from '../store/store.js';
import { extension } from '../template/extension-values.js';
import { type CertificateId, issuerKey, parseCertificateId } from './request.js';

export interface OcspAnswer {
  der: Buffer;
  thisUpdate: Date;
  nextUpdate: Date;
}

const STATUS_CODES = { successful: 0, malformedRequest: 1, internalError: 2, tryLater: 3, unauthorized: 6 };
const BASIC_RESPONSE = der.oid('1.3.6.1.5.5.7.48.1.1');
const [GOOD, UNKNOWN] = [der.tlv(0x80), der.tlv(0x82)];

interface StatusRow {
  revoked_at: number | null;
  reason: Reason | null;
  invalid_since: number | null;
}

export function ocspStatus(status: keyof typeof STATUS_CODES, response?: Buffer): Buffer {
  const body = response && der.explicit(0, der.sequence(BASIC_RESPONSE, der.octetString(response)));
  return der.sequence(der.integer(STATUS_CODES[status], Tag.enumerated), body);
}

export class Responder {
  /** How clients name the issuer, under each hash. */
  readonly issuerKeys: string[];
  private readonly responderId: Buffer;
  private readonly algorithm: Buffer;
  private readonly certificates: Buffer;

  /** `certificate` is that of the signer: a delegate's, or the CA's own. */
  constructor(
    private readonly store: Store,
    readonly caKey: CaKey,
    private readonly signer: Signer,
    readonly certificate: Certificate,
  ) {
    this.issuerKeys = (Object.keys(HASHES) as AnyHash[]).map((hash) =>
      issuerKey(HASHES[hash].oid, ...this.issuerHashes(hash)),
    );
    this.responderId = der.explicit(2, der.octetString(keyIdentifier(signer.publicKey)));
    this.algorithm = encodeAlgorithm(signer.algorithm);
    this.certificates = der.explicit(0, der.sequence(certificate.der));
  }

  idOf(serial: string, hash: AnyHash): CertificateId {
    const hashes = this.issuerHashes(hash).map(der.octetString);
    return parseCertificateId(
      readWhole(der.sequence(hashIdentifier(hash), ...hashes, der.integer(Buffer.from(serial, 'hex')))),
    );
  }

  /** It never outlasts the certificate that signs it. */
  async answer(ids: readonly CertificateId[], seconds: number, nonce?: Extension): Promise<OcspAnswer> {
    const now = toSeconds(new Date());
    const [thisUpdate, nextUpdate] = [
      fromSeconds(now),
      fromSeconds(Math.min(now + seconds, toSeconds(this.certificate.notAfter))),
    ];
    const [start, end] = [der.generalizedTime(thisUpdate), der.explicit(0, der.generalizedTime(nextUpdate))];
    const responses = ids.map((id) => {
      const [status, extensions] = this.statusOf(id);
      return der.sequence(id.der, status, start, end, extensions);
    });
    const extensions = nonce && der.explicit(1, der.sequence(encodeExtension({ ...nonce, critical: false })));
    const data = der.sequence(this.responderId, start, der.sequenceOf(responses), extensions);
    const signature = der.bitString(await signVerified(this.signer, data));
    return {
      der: ocspStatus('successful', der.sequence(data, this.algorithm, signature, this.certificates)),
      thisUpdate,
      nextUpdate,
    };
  }

  /** Only what this key issued is ever good. */
  private statusOf({ serial, issuer }: CertificateId): [status: Buffer, extensions?: Buffer | undefined] {
    const sql = `SELECT revoked_at, reason, invalid_since FROM certificates c LEFT JOIN revocations USING (serial)
      WHERE serial = ? AND c.ca_key = ?`;
    const row =
      serial !== undefined && this.issuerKeys.includes(issuer)
        ? this.store.get<StatusRow>(sql, serial, this.caKey.id)
        : undefined;
    if (!row) return [UNKNOWN];
    const { revoked_at: at, reason, invalid_since: since } = row;
    if (at === null || reason === null) return [GOOD];
    const why =
      reason === 'unspecified' ? undefined : der.explicit(0, der.integer(REASON_CODES[reason], Tag.enumerated));
    const invalidity =
      since === null ? undefined : extension('invalidityDate', der.generalizedTime(fromSeconds(since))).der;
    return [
      der.explicit(1, der.generalizedTime(fromSeconds(at)), why),
      invalidity && der.explicit(1, der.sequence(invalidity)),
    ];
  }

  private issuerHashes(hash: AnyHash): [name: Buffer, key: Buffer] {
    const digest = (bytes: Buffer): Buffer => createHash(hash).update(bytes).digest();
    return [digest(this.caKey.subject), digest(this.caKey.publicKey.keyBytes)];
  }
}
