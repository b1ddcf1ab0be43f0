/** The interindustry tags of ISO 7816-4, -6 and -8. */
import { date, digits, number, opaque, text, type ValueReader } from '../values.js';
import { hex } from '../tree.js';
import { applicationName } from './applications.js';
import { ASN1_TAGS, objectIdentifier } from './asn1.js';
import type { TagTable } from './table.js';

const EF_STRUCTURES = [
  '',
  'transparent',
  'linear fixed',
  'linear fixed',
  'linear variable',
  'linear variable',
  'cyclic',
  'cyclic',
];

const fileDescriptor: ValueReader = ([descriptor]) => {
  if (descriptor === undefined || descriptor & 0x80) return undefined;
  if ((descriptor & 0x38) === 0x38) return descriptor & 7 ? 'EF of data objects' : 'DF';
  const category = ['working', 'internal'][(descriptor >> 3) & 7] ?? 'proprietary';
  return [`${category} EF`, EF_STRUCTURES[descriptor & 7]].filter(Boolean).join(', ');
};

export const lifeCycle: ValueReader = ([state]) => {
  if (state === undefined || state > 0x0f) return undefined;
  if (state >= 0x0c) return 'terminated';
  if (state >> 2 === 1) return state & 1 ? 'operational, activated' : 'operational, deactivated';
  return ['no information', 'creation', undefined, 'initialization'][state];
};

/** An F that digits follow is no padding: it stands for a digit that was masked. */
const cardNumber: ValueReader = (bytes) => /^([\dF]*\d)F*$/.exec(hex(bytes))?.[1]?.replaceAll('F', '*');

export const track2: ValueReader = (bytes) => {
  const match = /^([\dF]+)D(\d\d)(\d\d)(\d{3})([\dF]*)$/.exec(hex(bytes));
  if (!match) return undefined;
  const [, account = '', year = '', month = '', service = '', rest = ''] = match;
  const discretionary = /^(\d+)F?$/.exec(rest)?.[1];
  const fields = `${account.replaceAll('F', '*')}, expires 20${year}-${month}, service code ${service}`;
  return discretionary ? `${fields}, discretionary data ${discretionary}` : fields;
};

export const FILE_CONTROL_TAGS: TagTable = {
  0x80: { name: 'Size of the data', read: number },
  0x81: { name: 'Size of the file', read: number },
  0x82: { name: 'File descriptor', read: fileDescriptor },
  0x83: { name: 'File identifier', read: opaque },
  0x84: { name: 'DF name', read: applicationName },
  0x85: { name: 'Proprietary information', read: opaque },
  0x86: { name: 'Security attributes, proprietary', read: opaque },
  0x87: { name: 'File with more control information', read: opaque },
  0x88: { name: 'Short file identifier', read: opaque },
  0x8a: { name: 'Life cycle', read: lifeCycle },
  0x8b: { name: 'Security attributes, by reference', read: opaque },
  0x8c: { name: 'Security attributes, compact', read: opaque },
  0x8d: { name: 'File of security environments', read: opaque },
  0xa5: { name: 'Proprietary template' },
  0xab: { name: 'Security attributes, expanded' },
};

const PUBLIC_KEY_TAGS: TagTable = {
  0x06: { name: 'Algorithm', read: objectIdentifier },
  0x81: { name: 'Modulus or prime', read: opaque },
  0x82: { name: 'Exponent or first coefficient', read: number },
  0x83: { name: 'Second coefficient', read: opaque },
  0x84: { name: 'Generator', read: opaque },
  0x85: { name: 'Order', read: opaque },
  0x86: { name: 'Public point', read: opaque },
  0x87: { name: 'Cofactor', read: number },
};

export const ISO7816_TAGS: TagTable = {
  ...ASN1_TAGS,
  0x41: { name: 'Country code and national data' },
  0x42: { name: 'Issuer identification number', read: digits },
  0x43: { name: 'Card service data' },
  0x44: { name: 'Initial access data' },
  0x45: { name: "Card issuer's data" },
  0x46: { name: 'Pre-issuing data' },
  0x47: { name: 'Card capabilities' },
  0x48: { name: 'Status information' },
  0x4d: { name: 'Extended header list' },
  0x4f: { name: 'Application identifier', read: applicationName },
  0x50: { name: 'Application label', read: text },
  0x51: { name: 'Path', read: opaque },
  0x52: { name: 'Command to perform' },
  0x53: { name: 'Discretionary data' },
  0x56: { name: 'Track 1', read: text },
  0x57: { name: 'Track 2', read: track2 },
  0x58: { name: 'Track 3' },
  0x59: { name: 'Card expiry date', read: digits },
  0x5a: { name: 'Card number (PAN)', read: cardNumber },
  0x5b: { name: 'Name', read: text },
  0x5c: { name: 'Tag list' },
  0x5e: { name: 'Login data', read: text },
  0x5f20: { name: 'Cardholder name', read: text },
  0x5f24: { name: 'Expiry date', read: date },
  0x5f25: { name: 'Effective date', read: date },
  0x5f28: { name: 'Country code', read: digits },
  0x5f2a: { name: 'Currency code', read: digits },
  0x5f2b: { name: 'Date of birth', read: date },
  0x5f2d: { name: 'Language preference', read: text },
  0x5f30: { name: 'Service code', read: digits },
  0x5f34: { name: 'Card sequence number', read: digits },
  0x5f35: { name: 'Sex' },
  0x5f36: { name: 'Currency exponent', read: digits },
  0x5f37: { name: 'Signature', read: opaque },
  0x5f50: { name: 'URL', read: text },
  0x5f52: { name: 'Historical bytes' },
  0x5f53: { name: 'IBAN', read: text },
  0x5f54: { name: 'Bank identifier code', read: text },
  0x5f55: { name: 'Country code, two letters', read: text },
  0x5f56: { name: 'Country code, three letters', read: text },
  0x61: { name: 'Application template' },
  0x62: { name: 'File control parameters', members: FILE_CONTROL_TAGS },
  0x64: { name: 'File management data' },
  0x65: { name: 'Cardholder data' },
  0x66: { name: 'Card data' },
  0x67: { name: 'Authentication data' },
  0x6e: { name: 'Application data' },
  0x6f: { name: 'File control information', members: FILE_CONTROL_TAGS },
  0x73: { name: 'Discretionary template' },
  0x79: { name: 'Tag allocation authority' },
  0x7c: { name: 'Dynamic authentication template', members: {} },
  0x7f21: { name: 'Cardholder certificate' },
  0x7f49: { name: 'Public key', members: PUBLIC_KEY_TAGS },
  0x7f4e: { name: 'Certificate body' },
  0x7f66: { name: 'Extended length information' },
};
