/** PKCS#11 URIs (RFC 7512). A URI can hold a PIN, so no error quotes one. */
import { fileURLToPath } from 'node:url';
import { TokensmithError } from '../errors.js';
import { readSecretReference } from '../formats/secret-reference.js';
import { quoted, suggestion } from '../formats/text.js';

const TEXT_ATTRIBUTES = {
  'library-manufacturer': 'libraryManufacturer',
  'library-description': 'libraryDescription',
  'library-version': 'libraryVersion',
  'slot-manufacturer': 'slotManufacturer',
  'slot-description': 'slotDescription',
  'slot-id': 'slotId',
  model: 'model',
  manufacturer: 'manufacturer',
  serial: 'serial',
  token: 'token',
  object: 'object',
  type: 'type',
  'pin-value': 'pinValue',
  'pin-source': 'pinSource',
  'module-path': 'modulePath',
  'module-name': 'moduleName',
} as const;

type TextField = (typeof TEXT_ATTRIBUTES)[keyof typeof TEXT_ATTRIBUTES];
export type Pkcs11Uri = { [Field in TextField]?: string | undefined } & { id?: Buffer | undefined };

const FIELDS = new Map<string, TextField>([
  ...Object.entries(TEXT_ATTRIBUTES),
  ['object-type', 'type'],
  ['pinfile', 'pinSource'],
]);
const OBJECT_TYPES = ['private', 'public', 'secret-key', 'cert', 'data'];

export function isPkcs11Uri(text: string): boolean {
  return /^\s*pkcs11:/i.test(text);
}

function invalid(
  problem: string,
  hint = 'A URI looks like pkcs11:token=root;object=ca-key. Quote it in a shell.',
): TokensmithError {
  return new TokensmithError('INVALID_INPUT', `The PKCS#11 URI ${problem}`, { hint });
}

/** Takes URIs as tools print them: with stray spaces, `%00` or space padding, and the PIN in the path. */
export function parsePkcs11Uri(text: string): Pkcs11Uri {
  if (!isPkcs11Uri(text)) throw invalid('does not start with "pkcs11:"');
  const uri: Pkcs11Uri = {};
  const [path = '', query = ''] = text
    .trim()
    .slice('pkcs11:'.length)
    .split(/\?(.*)/s);
  // Older tools separate the query's attributes with semicolons too.
  for (const attribute of [...path.split(';'), ...query.split(/&|;(?=\s*(?:pin|module)-\w+=)/)]) {
    if (attribute.trim() === '') continue;
    const [, typedName, encoded = ''] = /^\s*([\w-]+)\s*=(.*)$/s.exec(attribute) ?? [];
    if (typedName === undefined) throw invalid('has a part that is not name=value');
    const name = typedName.toLowerCase();
    if (name.startsWith('x-')) continue;
    const field = name === 'id' ? name : FIELDS.get(name);
    if (!field)
      throw invalid(
        `has the unknown attribute ${quoted(name)}`,
        suggestion(name, ['id', ...Object.keys(TEXT_ATTRIBUTES)]),
      );
    if (field in uri) throw invalid(`gives ${quoted(name)} twice`);
    const bytes = percentDecode(encoded.trim(), name);
    if (field === 'id') uri.id = bytes;
    else uri[field] = withoutPadding(field, bytes.toString());
  }
  if (uri.type !== undefined && !OBJECT_TYPES.includes(uri.type))
    throw invalid('has an unknown type', suggestion(uri.type, OBJECT_TYPES));
  if (uri.pinValue !== undefined && uri.pinSource !== undefined)
    throw invalid('has both pin-value and pin-source', 'Keep one of them.');
  return uri;
}

function withoutPadding(field: TextField, value: string): string {
  if (field === 'pinValue') return value;
  const text = value.replace(/\0.*/s, '');
  return field === 'object' ? text : text.trimEnd();
}

function percentDecode(encoded: string, name: string): Buffer {
  if (/%(?![0-9a-f]{2})/i.test(encoded))
    throw invalid(
      `has a broken % escape in ${quoted(name)}`,
      'Write each byte as % and two hex digits, and % itself as %25.',
    );
  return Buffer.concat(
    encoded
      .split(/(%[0-9a-f]{2})/i)
      .map((part, index) => (index % 2 ? Buffer.from(part.slice(1), 'hex') : Buffer.from(part))),
  );
}

function percentEncode(bytes: Buffer): string {
  return bytes.toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** Writes what identifies the token and the object, and never a PIN. */
export function formatPkcs11Uri(uri: Pkcs11Uri): string {
  const attributes = (['model', 'manufacturer', 'serial', 'token', 'id', 'object', 'type'] as const).flatMap((name) => {
    const value = uri[name];
    if (value === undefined || value.length === 0) return [];
    const encoded =
      typeof value === 'string'
        ? value.replace(/[^\w.~-]/gu, (character) => percentEncode(Buffer.from(character)))
        : percentEncode(value);
    return `${name}=${encoded}`;
  });
  return `pkcs11:${attributes.join(';')}`;
}

/** The PIN that a URI carries or points to. */
export function pinOfUri({ pinValue, pinSource }: Pkcs11Uri): string | undefined {
  if (pinSource === undefined) return pinValue;
  if (pinSource.startsWith('|'))
    throw invalid('names a program as its pin-source, and programs are never run', 'Use a file, or env:NAME.');
  if (/^file:\/\/(?:localhost)?\//.test(pinSource))
    return readSecretReference(`file:${fileURLToPath(encodeURI(pinSource))}`);
  return readSecretReference(/^(?:env|file):/.test(pinSource) ? pinSource : `file:${pinSource}`);
}
