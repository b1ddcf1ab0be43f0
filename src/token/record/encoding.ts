/** The record as it is stored: SEQUENCE { version INTEGER, generation INTEGER, record }. The order of fields is the format. */
import { TokensmithError } from '../../errors.js';
import { sequence } from '../../formats/der.js';
import { membersOf, readWhole } from '../../formats/tlv.js';
import type { PinPolicy, PinRule } from '../pin-policy.js';
import { bytes, flag, integer, listOf, oneOf, optional, structure, text, time } from './fields.js';
import {
  type CardIdentity,
  type CardLayout,
  ID_STYLES,
  type NoteRecord,
  type ObjectNote,
  type PinRecord,
  type PukRecord,
  type Seal,
  type SealBox,
  type TokenRecord,
} from './model.js';

const VERSION = 1;

const rule = structure<PinRule>({
  minLength: optional(integer),
  maxLength: optional(integer),
  characters: optional(oneOf(['digits', 'any'])),
  attempts: optional(integer),
});

const seal = structure<Seal>({
  salt: bytes,
  publicKey: bytes,
  boxes: listOf(structure<SealBox>({ senderKey: bytes, ciphertext: bytes, voucher: bytes })),
});

const puk = structure<PukRecord>({
  authId: optional(text),
  label: optional(text),
  rule: optional(rule),
  seal: optional(seal),
});

const files = structure<NonNullable<CardLayout['files']>>({
  odf: optional(text),
  tokenInfo: optional(text),
  unusedSpace: optional(text),
  aodf: optional(text),
  prkdf: optional(text),
  pukdf: optional(text),
  skdf: optional(text),
  cdf: optional(text),
  dodf: optional(text),
});

const layout = structure<CardLayout>({
  aid: optional(text),
  directory: optional(text),
  files: optional(files),
  idStyle: optional(oneOf(ID_STYLES)),
  directCertificates: optional(flag),
  encodeDfLength: optional(flag),
  lastUpdate: optional(flag),
});

const note = structure<ObjectNote>({
  userConsent: optional(integer),
  containerGuid: optional(text),
  nonRepudiation: optional(flag),
  bits: optional(integer),
});

const record = structure<TokenRecord>({
  policy: structure<PinPolicy>({ hasSoPin: flag, pin: rule, puk: rule, soPin: rule, soPuk: rule }),
  pins: listOf(structure<PinRecord>({ authId: text, label: text, rule: optional(rule), puk: optional(puk) })),
  soPuk: optional(puk),
  soPinChanging: optional(flag),
  tokenInfo: structure<CardIdentity>({
    manufacturer: optional(text),
    serial: optional(text),
    lastUpdate: optional(time),
  }),
  layout,
  finalized: flag,
  notes: listOf(structure<NoteRecord>({ authId: text, class: text, name: text, note })),
  siblingOf: optional(structure<NonNullable<TokenRecord['siblingOf']>>({ serial: text, authId: text })),
});

export interface StoredRecord {
  /** Counts the rewrites. An interrupted one leaves two copies, and the higher is the true one. */
  generation: number;
  record: TokenRecord;
}

export function encodeRecord(stored: StoredRecord): Buffer {
  return sequence(integer.write(VERSION), integer.write(stored.generation), record.write(stored.record));
}

export function decodeRecord(value: Buffer): StoredRecord {
  const [version, generation, body] = membersOf(readWhole(value), 'the record');
  if (integer.read(version, 'the version') > VERSION) {
    throw new TokensmithError('FORMAT_TOO_NEW', 'it was written by a newer release of tokensmith', {
      hint: 'Update tokensmith. Nothing was changed.',
    });
  }
  return { generation: integer.read(generation, 'the generation'), record: record.read(body, 'the record') };
}
