/** KeyTransRecipientInfo, RFC 5652 6.2.1, with RSA-OAEP as RFC 3560 has it. */
import { readOid } from '../asn1-values.js';
import type { Certificate } from '../certificate.js';
import * as der from '../der.js';
import { KEY_OIDS, keyIdentifier } from '../public-key.js';
import { encryptBlock, type EncryptionPadding, type Oaep, type RsaKey } from '../rsa-padding.js';
import { hashIdentifier, MGF1_OID, parseHashIdentifier } from '../signature.js';
import { expectTag, membersOf, Tag, type Tlv } from '../tlv.js';

const OAEP_OID = '1.2.840.113549.1.1.7';

export interface WrappedKey {
  padding: EncryptionPadding;
  encrypted: Buffer;
}

/** Names the recipient by its certificate where there is one, as mail programs expect. */
export function encodeRecipient(
  key: RsaKey,
  certificate: Certificate | undefined,
  padding: Oaep,
  contentKey: Buffer,
): Buffer {
  const hash = hashIdentifier(padding.hash);
  const parameters =
    padding.hash === 'sha1' ? [] : [der.explicit(0, hash), der.explicit(1, der.sequence(der.oid(MGF1_OID), hash))];
  return der.sequence(
    der.integer(certificate ? 0 : 2),
    certificate
      ? der.sequence(certificate.issuer, der.tlv(Tag.integer, certificate.serial))
      : der.tlv(0x80, keyIdentifier(key)),
    der.sequence(der.oid(OAEP_OID), der.sequenceOf(parameters)),
    der.octetString(encryptBlock(key, contentKey, padding)),
  );
}

/** Those that RSA can open. */
export function decodeRecipients(set: Tlv): WrappedKey[] {
  return set.children().flatMap((recipient): WrappedKey[] => {
    if (recipient.tag !== Tag.sequence) return [];
    const [, , algorithm, key] = recipient.children();
    const [name, parameters] = membersOf(algorithm, 'the key transport algorithm');
    const oid = readOid(name, 'the key transport algorithm');
    const { value: encrypted } = expectTag(key, Tag.octetString, 'the encrypted key');
    if (oid === KEY_OIDS.rsa) return [{ padding: { scheme: 'pkcs1' }, encrypted }];
    return oid === OAEP_OID ? [{ padding: decodeOaep(parameters?.children() ?? []), encrypted }] : [];
  });
}

function decodeOaep(fields: Tlv[]): Oaep {
  const [hash, mask, source] = [0xa0, 0xa1, 0xa2].map(
    (tag) => fields.find((field) => field.tag === tag)?.children()[0],
  );
  return {
    scheme: 'oaep',
    hash: hash ? parseHashIdentifier(hash) : 'sha1',
    maskHash: mask ? parseHashIdentifier(membersOf(mask, 'the OAEP mask')[1]) : 'sha1',
    label: source && membersOf(source, 'the OAEP label')[1]?.value,
  };
}
