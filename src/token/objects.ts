/** What all objects on a token have in common. */
import { TokensmithError } from '../errors.js';
import { parseHex } from '../formats/hex.js';
import { counted, quoted } from '../formats/text.js';
import { ck } from './constants.js';
import type { Handle } from './session.js';
import type { Token } from './token.js';
import { isPkcs11Uri, parsePkcs11Uri } from './uri.js';

export const OBJECT_CLASSES = {
  'private-key': { value: ck.CKO_PRIVATE_KEY, uriType: 'private' },
  'public-key': { value: ck.CKO_PUBLIC_KEY, uriType: 'public' },
  'secret-key': { value: ck.CKO_SECRET_KEY, uriType: 'secret-key' },
  certificate: { value: ck.CKO_CERTIFICATE, uriType: 'cert' },
  data: { value: ck.CKO_DATA, uriType: 'data' },
} as const;
export type ObjectClass = keyof typeof OBJECT_CLASSES;

export interface TokenObject {
  /** Good until the token is closed or logged out of. */
  handle: Handle;
  class: ObjectClass;
  label: string;
  /** In lower-case hex. Empty for data objects, and for keys that other tools gave none. */
  id: string;
  uri: string;
}

export interface ObjectSelector {
  /** A label, or an RFC 7512 URI. */
  label?: string | undefined;
  /** In hex. */
  id?: string | undefined;
}

export function parseId(id: string): Buffer {
  return parseHex(id, 'The ID');
}

/** The objects of a class that can be seen now: private ones only after a login. */
export function findObjects(token: Token, objectClass: ObjectClass, selector: ObjectSelector = {}): TokenObject[] {
  const { session } = token;
  const { label, id } = resolveSelector(selector);
  const { value, uriType } = OBJECT_CLASSES[objectClass];
  const wantedId = id?.length && objectClass !== 'data' ? id.toString('hex') : undefined;
  const describe = (handle: Handle): TokenObject => {
    const ownLabel = session.readText(handle, 'CKA_LABEL');
    const ownId = objectClass === 'data' ? undefined : session.read(handle, 'CKA_ID');
    const uri = token.uriOf({ id: ownId, object: ownLabel, type: uriType });
    return { handle, class: objectClass, label: ownLabel, id: ownId?.toString('hex') ?? '', uri };
  };
  const order = (a: string, b: string): number => Number(a > b) - Number(a < b);
  // Labels are compared here, because some tools store them with a closing zero byte.
  return session
    .findOfClass(value, { CKA_ID: id?.length ? id : undefined })
    .map((handle) => session.fact(handle, 'object', () => describe(handle)))
    .filter((object) => (label ?? object.label) === object.label && (wantedId ?? object.id) === object.id)
    .sort((a, b) => order(a.label, b.label) || order(a.id, b.id));
}

function resolveSelector({ label, id }: ObjectSelector): { label: string | undefined; id: Buffer | undefined } {
  const uri = label !== undefined && isPkcs11Uri(label) ? parsePkcs11Uri(label) : { object: label };
  return { label: uri.object, id: id === undefined ? uri.id : parseId(id) };
}

/** The single match. `noun` names the kind of object, and `list` the command that shows them all. */
export function exactlyOne<T extends TokenObject>(
  token: Token,
  matches: readonly T[],
  selector: ObjectSelector,
  noun: string,
  list: string,
): T {
  const [match, ...others] = matches;
  if (match && others.length === 0) return match;
  if (match) {
    const lines = matches.map(({ label, id }) => `\n  ${quoted(label)}${id ? `, ID ${id}` : ''}`);
    throw new TokensmithError(
      'OBJECT_AMBIGUOUS',
      `${counted(matches.length, noun)} on ${token.name} match:${lines.join('')}`,
      {
        hint: 'Choose one by its label, or with --id.',
        details: { objects: matches.map(({ uri }) => uri) },
      },
    );
  }
  const { label, id } = resolveSelector(selector);
  const wanted = [noun, label === undefined ? '' : quoted(label), id ? `with ID ${id.toString('hex')}` : '']
    .filter(Boolean)
    .join(' ');
  throw new TokensmithError('OBJECT_NOT_FOUND', `There is no ${wanted} on ${token.name}`, {
    hint: `\`tokensmith ${list}\` shows what is there.`,
  });
}

export function checkLabel(label: string): void {
  if (label === '' || Buffer.byteLength(label) > 200 || /\p{Cc}/u.test(label) || isPkcs11Uri(label)) {
    throw new TokensmithError('INVALID_INPUT', `${quoted(label.replace(/(?<=pkcs11:).*/is, '…'))} cannot be a label`, {
      hint: 'Use 1 to 200 bytes of text without control characters, and not a URI.',
    });
  }
}
