import { TokensmithError } from '../errors.js';
import { readOid } from '../formats/asn1-values.js';
import * as der from '../formats/der.js';
import { quoted } from '../formats/text.js';
import { readWhole, unlessMalformed } from '../formats/tlv.js';
import { checkDataFits } from './devices/limits.js';
import { carryOut, type EditOptions, type ObjectChange } from './edit/writes.js';
import { checkLabel, exactlyOne, findObjects, type TokenObject } from './objects.js';
import type { Token } from './token.js';

/** CKA_APPLICATION of the records that tokensmith keeps for itself. They are not listed as the user's data. */
export const OWN_APPLICATION = 'tokensmith';

export interface TokenData extends TokenObject {
  application: string;
  /** The OID that says what kind of data it is. */
  oid: string | undefined;
  private: boolean;
  value: Buffer;
}

export type DataInfo = Pick<TokenData, 'label' | 'application' | 'oid' | 'private'> & { size: number };

export interface DataSelector {
  label?: string | undefined;
  application?: string | undefined;
  oid?: string | undefined;
}

export interface PutDataOptions extends DataSelector, EditOptions {
  label: string;
  value: Buffer;
  /** Readable only after a login. */
  private?: boolean | undefined;
  /** Take the place of data with the same label and application. */
  replace?: boolean | undefined;
}

/** The data objects that can be seen now. Ours are listed only when `application` asks for them. */
export function listData(token: Token, selector: DataSelector = {}): TokenData[] {
  const { session } = token;
  return findObjects(token, 'data', { label: selector.label }).flatMap((object) => {
    const application = session.readText(object.handle, 'CKA_APPLICATION');
    if (selector.application === undefined ? application === OWN_APPLICATION : application !== selector.application)
      return [];
    const oid = readObjectId(session.read(object.handle, 'CKA_OBJECT_ID'));
    if ((selector.oid ?? oid) !== oid) return [];
    const value = session.read(object.handle, 'CKA_VALUE') ?? Buffer.alloc(0);
    return [{ ...object, application, oid, private: session.readFlag(object.handle, 'CKA_PRIVATE'), value }];
  });
}

export function describeData({ label, application, oid, value, private: isPrivate }: TokenData): DataInfo {
  return { label, application, oid, private: isPrivate, size: value.length };
}

/** Older OpenSC stores the OID without its tag and length. */
function readObjectId(bytes: Buffer | undefined): string | undefined {
  if (!bytes?.length) return undefined;
  const read = (element: Buffer): string | undefined => unlessMalformed(() => readOid(readWhole(element), 'the OID'));
  return read(bytes) ?? read(der.tlv(6, bytes));
}

/** The one data object that the selector means. It asks for the PIN only if no public one answers. */
export async function findData(token: Token, selector: DataSelector): Promise<TokenData> {
  if (!(await token.loginIfPossible()) && listData(token, selector).length === 0) await token.login();
  return exactlyOne(token, listData(token, selector), selector, 'data object', 'data list');
}

/** The checks that need no login, so that they can run on a blank token. */
export function checkCanStoreData({ label, application, oid }: PutDataOptions): void {
  checkLabel(label);
  if (oid !== undefined) der.oid(oid);
  if (application !== OWN_APPLICATION) return;
  throw new TokensmithError('INVALID_INPUT', `The application name ${quoted(application)} is reserved`, {
    hint: 'Choose another one.',
  });
}

/** Stores data. The value of an object is never updated in place, which SoftHSM2 refuses and OpenSC can crash on. */
export async function putData(token: Token, options: PutDataOptions): Promise<ObjectChange[]> {
  const { label, value, oid, application = '', private: isPrivate = false } = options;
  checkCanStoreData(options);
  checkDataFits(token.device, value);
  await (isPrivate ? token.login() : token.loginToWrite());
  const present = listData(token, { label, application });
  const same = present.find((data) => data.value.equals(value) && data.private === isPrivate && data.oid === oid);
  const outdated = present.filter((data) => data !== same).map(({ handle }) => handle);
  if (outdated.length > 0 && !options.replace) {
    throw new TokensmithError('OBJECT_EXISTS', `Other data with the label ${quoted(label)} is on ${token.name}`, {
      hint: 'Choose another label, or pass --force to replace it.',
    });
  }
  const attributes = {
    CKA_PRIVATE: isPrivate,
    CKA_LABEL: label,
    CKA_APPLICATION: application,
    CKA_OBJECT_ID: oid === undefined ? undefined : der.oid(oid),
    CKA_VALUE: value,
  };
  const action = outdated.length > 0 ? 'replace' : same ? 'keep' : 'create';
  const write = { action, class: 'data', label, id: '', attributes: same ? undefined : attributes, outdated } as const;
  return carryOut(token, [write], options);
}
