/** ASN.1's own types, which mean the same everywhere. */
import { integerOfBytes, readOid, readText, readTime } from '../../formats/asn1-values.js';
import { tlv } from '../../formats/der.js';
import { EXTENSION_OIDS } from '../../formats/extensions.js';
import { CURVES } from '../../formats/key-type.js';
import { ATTRIBUTE_TYPES } from '../../formats/name-attributes.js';
import { KEY_OIDS } from '../../formats/public-key.js';
import { readWhole, Tag, unlessMalformed } from '../../formats/tlv.js';
import { number, type ValueReader } from '../values.js';
import type { TagInfo, TagTable } from './table.js';

const OID_NAMES = new Map<string, string>([
  ...Object.entries({ ...EXTENSION_OIDS, ...KEY_OIDS }).map(([name, oid]) => [oid, name] as const),
  ...[...CURVES, ...ATTRIBUTE_TYPES].map(({ name, oid }) => [oid, name] as const),
]);

export const objectIdentifier: ValueReader = (bytes) => {
  const oid = unlessMalformed(() => readOid(readWhole(tlv(Tag.oid, bytes)), 'the OID'));
  const name = oid && OID_NAMES.get(oid);
  return name ? `${oid} (${name})` : oid;
};

const signed: ValueReader = (bytes) => number(bytes) && String(BigInt.asIntN(bytes.length * 8, integerOfBytes(bytes)));

function stringType(tag: number, name: string): TagTable {
  return { [tag]: { name, read: (value) => readText({ tag, value }) } };
}

function timeType(tag: number, name: string): TagTable {
  const read: ValueReader = (bytes) => unlessMalformed(() => readTime(readWhole(tlv(tag, bytes)), name).toISOString());
  return { [tag]: { name, read } };
}

/** Inside a SEQUENCE or SET, a card's tags do not apply. */
const structure = (name: string): TagInfo => ({
  name,
  get members(): TagTable {
    return ASN1_TAGS;
  },
});

export const ASN1_TAGS: TagTable = {
  [Tag.boolean]: { name: 'BOOLEAN', read: (bytes) => (bytes.length === 1 ? String(bytes[0] !== 0) : undefined) },
  [Tag.integer]: { name: 'INTEGER', read: signed },
  [Tag.bitString]: { name: 'BIT STRING' },
  [Tag.octetString]: { name: 'OCTET STRING' },
  [Tag.null]: { name: 'NULL' },
  [Tag.oid]: { name: 'OBJECT IDENTIFIER', read: objectIdentifier },
  [Tag.enumerated]: { name: 'ENUMERATED', read: signed },
  ...stringType(Tag.utf8String, 'UTF8String'),
  ...stringType(Tag.numericString, 'NumericString'),
  ...stringType(Tag.printableString, 'PrintableString'),
  ...stringType(Tag.teletexString, 'TeletexString'),
  ...stringType(Tag.ia5String, 'IA5String'),
  ...stringType(Tag.visibleString, 'VisibleString'),
  ...stringType(Tag.universalString, 'UniversalString'),
  ...stringType(Tag.bmpString, 'BMPString'),
  ...timeType(Tag.utcTime, 'UTCTime'),
  ...timeType(Tag.generalizedTime, 'GeneralizedTime'),
  [Tag.sequence]: structure('SEQUENCE'),
  [Tag.set]: structure('SET'),
};
