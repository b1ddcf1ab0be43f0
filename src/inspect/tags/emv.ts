/** The data elements of EMV book 3, annex A, over those of ISO 7816. Their documented lengths are never enforced. */
import { hex } from '../tree.js';
import { date, digits, flags, number, oneOf, opaque, text, type ValueReader } from '../values.js';
import { applicationName } from './applications.js';
import { FILE_CONTROL_TAGS, ISO7816_TAGS, track2 } from './iso7816.js';
import type { TagTable } from './table.js';

export interface ListEntry {
  tag: number;
  length: number;
}

/** A data object list: tags and lengths without values. */
function readObjectList(bytes: Buffer): ListEntry[] | undefined {
  const entries: ListEntry[] = [];
  for (let offset = 0; offset < bytes.length;) {
    const start = offset;
    if (((bytes[offset++] ?? 0) & 0x1f) === 0x1f) while ((bytes[offset++] ?? 0) & 0x80);
    const length = bytes[offset++];
    if (length === undefined || offset - start > 5) return undefined;
    entries.push({ tag: bytes.readUIntBE(start, offset - start - 1), length });
  }
  return entries;
}

const objectList: ValueReader = (bytes) =>
  readObjectList(bytes)
    ?.map(({ tag, length }) => `${EMV_TAGS[tag]?.name ?? hex(tag)} (${length})`)
    .join(', ');

const fileLocator: ValueReader = (bytes) => {
  if (bytes.length % 4) return undefined;
  return Array.from({ length: bytes.length / 4 }, (_, index) => {
    const [file = 0, first = 0, last = 0] = bytes.subarray(index * 4);
    return `file ${file >> 3} records ${first}-${last}`;
  }).join(', ');
};

const METHODS: Record<number, string> = {
  0x00: 'fail',
  0x01: 'plain PIN, offline',
  0x02: 'enciphered PIN, online',
  0x03: 'plain PIN, offline, and signature',
  0x04: 'enciphered PIN, offline',
  0x05: 'enciphered PIN, offline, and signature',
  0x1e: 'signature',
  0x1f: 'no verification',
};
const CONDITIONS = [
  'always',
  'for unattended cash',
  'unless for cash or cashback',
  'if the terminal can',
  'for manual cash',
  'for cashback',
  'under amount X',
  'over amount X',
  'under amount Y',
  'over amount Y',
];

const verificationMethods: ValueReader = (bytes) => {
  if (bytes.length < 8 || bytes.length % 2) return undefined;
  const rules = Array.from({ length: bytes.length / 2 - 4 }, (_, index) => {
    const [method = 0, condition = 0] = bytes.subarray(8 + index * 2);
    const name = METHODS[method & 0x3f] ?? `method ${hex(method & 0x3f)}`;
    return `${name} ${CONDITIONS[condition] ?? `on condition ${hex(condition)}`}`;
  });
  return [...rules, `X = ${bytes.readUInt32BE(0)}, Y = ${bytes.readUInt32BE(4)}`].join('; ');
};

const interchangeProfile = flags([
  ...['', 'SDA', 'DDA', 'cardholder verification', 'terminal risk management', 'issuer authentication'],
  ...['', 'CDA'],
]);
const usageControl = flags([
  ...['domestic cash', 'international cash', 'domestic goods', 'international goods', 'domestic services'],
  ...['international services', 'ATMs', 'other terminals', 'domestic cashback', 'international cashback'],
]);
const time: ValueReader = (bytes) => /^(\d\d)(\d\d)(\d\d)$/.exec(hex(bytes))?.slice(1).join(':');
const amount: ValueReader = (bytes) =>
  digits(bytes)
    ?.replace(/^0+(?=\d)/, '')
    .concat(' minor units');

export const EMV_TAGS: TagTable = {
  ...ISO7816_TAGS,
  0x6f: {
    name: 'File control information',
    members: {
      ...FILE_CONTROL_TAGS,
      0xa5: {
        name: 'Proprietary template',
        get members(): TagTable {
          return EMV_TAGS;
        },
      },
    },
  },
  0x70: { name: 'Record template' },
  0x77: { name: 'Response template' },
  0x80: { name: 'Response without tags', read: opaque },
  0x82: { name: 'Application interchange profile', read: interchangeProfile },
  0x84: { name: 'DF name', read: applicationName },
  0x87: { name: 'Application priority', read: number },
  0x88: { name: 'Short file identifier', read: number },
  0x8a: { name: 'Authorization response code', read: text },
  0x8c: { name: 'Risk management data list 1', read: objectList },
  0x8d: { name: 'Risk management data list 2', read: objectList },
  0x8e: { name: 'Cardholder verification methods', read: verificationMethods },
  0x8f: { name: 'CA public key index', read: number },
  0x90: { name: 'Issuer public key certificate', read: opaque },
  0x91: { name: 'Issuer authentication data', read: opaque },
  0x92: { name: 'Issuer public key remainder', read: opaque },
  0x93: { name: 'Signed static application data', read: opaque },
  0x94: { name: 'Application file locator', read: fileLocator },
  0x95: { name: 'Terminal verification results', read: opaque },
  0x97: { name: 'Transaction certificate data list', read: objectList },
  0x9a: { name: 'Transaction date', read: date },
  0x9b: { name: 'Transaction status', read: opaque },
  0x9c: { name: 'Transaction type', read: oneOf({ 0: 'purchase', 1: 'cash', 9: 'cashback', 0x20: 'refund' }) },
  0x9d: { name: 'Directory name', read: applicationName },
  0xa5: { name: 'Proprietary template' },
  0x9f02: { name: 'Amount', read: amount },
  0x9f03: { name: 'Other amount', read: amount },
  0x9f05: { name: 'Application discretionary data' },
  0x9f06: { name: 'Application identifier, terminal', read: applicationName },
  0x9f07: { name: 'Application usage control', read: usageControl },
  0x9f08: { name: 'Application version', read: number },
  0x9f0b: { name: 'Cardholder name, extended', read: text },
  0x9f0d: { name: 'Issuer action code, default', read: opaque },
  0x9f0e: { name: 'Issuer action code, denial', read: opaque },
  0x9f0f: { name: 'Issuer action code, online', read: opaque },
  0x9f10: { name: 'Issuer application data', read: opaque },
  0x9f11: { name: 'Issuer code table', read: digits },
  0x9f12: { name: 'Application preferred name', read: text },
  0x9f13: { name: 'Last online transaction counter', read: number },
  0x9f14: { name: 'Lower consecutive offline limit', read: number },
  0x9f17: { name: 'PIN tries left', read: number },
  0x9f1a: { name: 'Terminal country code', read: digits },
  0x9f1e: { name: 'Terminal serial number', read: text },
  0x9f1f: { name: 'Track 1 discretionary data', read: text },
  0x9f20: { name: 'Track 2 discretionary data', read: digits },
  0x9f21: { name: 'Transaction time', read: time },
  0x9f23: { name: 'Upper consecutive offline limit', read: number },
  0x9f24: { name: 'Payment account reference', read: text },
  0x9f26: { name: 'Application cryptogram', read: opaque },
  0x9f27: { name: 'Cryptogram information', read: oneOf({ 0: 'declined', 0x40: 'approved', 0x80: 'go online' }) },
  0x9f2d: { name: 'PIN encipherment key certificate', read: opaque },
  0x9f2e: { name: 'PIN encipherment key exponent', read: number },
  0x9f2f: { name: 'PIN encipherment key remainder', read: opaque },
  0x9f32: { name: 'Issuer public key exponent', read: number },
  0x9f33: { name: 'Terminal capabilities', read: opaque },
  0x9f34: { name: 'Cardholder verification results', read: opaque },
  0x9f35: { name: 'Terminal type', read: digits },
  0x9f36: { name: 'Transaction counter', read: number },
  0x9f37: { name: 'Unpredictable number', read: opaque },
  0x9f38: { name: 'Processing options data list', read: objectList },
  0x9f42: { name: 'Application currency code', read: digits },
  0x9f44: { name: 'Application currency exponent', read: digits },
  0x9f45: { name: 'Data authentication code', read: opaque },
  0x9f46: { name: 'Card public key certificate', read: opaque },
  0x9f47: { name: 'Card public key exponent', read: number },
  0x9f48: { name: 'Card public key remainder', read: opaque },
  0x9f49: { name: 'Dynamic authentication data list', read: objectList },
  0x9f4a: { name: 'Static data authentication tag list', read: opaque },
  0x9f4b: { name: 'Signed dynamic application data', read: opaque },
  0x9f4c: { name: 'Card dynamic number', read: opaque },
  0x9f4d: { name: 'Log entry', read: opaque },
  0x9f4e: { name: 'Merchant name and location', read: text },
  0x9f4f: { name: 'Log format', read: objectList },
  0x9f66: { name: 'Terminal transaction qualifiers', read: opaque },
  0x9f6b: { name: 'Track 2, contactless', read: track2 },
  0xbf0c: { name: 'Issuer discretionary data' },
};
