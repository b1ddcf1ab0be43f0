import { TokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import { ck } from './constants.js';
import { checkLabel, findObjects, type TokenObject } from './objects.js';
import type { Token } from './token.js';

/** CKA_APPLICATION of the records that tokensmith keeps for itself. They are not listed as the user's data. */
export const OWN_APPLICATION = 'tokensmith';

export interface TokenData extends TokenObject {
  application: string;
  private: boolean;
  value: Buffer;
}

export interface PutDataOptions {
  label: string;
  value: Buffer;
  application?: string | undefined;
  /** Readable only after a login. */
  private?: boolean | undefined;
  /** Take the place of data with the same label and application. */
  replace?: boolean | undefined;
}

/** The data objects that can be seen now. Ours are listed only when `application` asks for them. */
export function listData(
  token: Token,
  { label, application }: { label?: string | undefined; application?: string | undefined } = {},
): TokenData[] {
  const { session } = token;
  return findObjects(token, 'data', { label }).flatMap((object) => {
    const ownApplication = session.readText(object.handle, 'CKA_APPLICATION');
    if (application === undefined ? ownApplication === OWN_APPLICATION : ownApplication !== application) return [];
    const value = session.read(object.handle, 'CKA_VALUE') ?? Buffer.alloc(0);
    return [{ ...object, application: ownApplication, private: session.readFlag(object.handle, 'CKA_PRIVATE'), value }];
  });
}

/** Stores data. The value of an object is never updated in place, which SoftHSM2 refuses and OpenSC can crash on. */
export async function putData(token: Token, options: PutDataOptions): Promise<void> {
  const { label, value, application = '' } = options;
  checkLabel(label);
  await token.login();
  const present = listData(token, { label, application });
  const same = present.find((data) => data.value.equals(value) && data.private === (options.private ?? false));
  const outdated = present.filter((data) => data !== same);
  if (outdated.length > 0 && !options.replace) {
    throw new TokensmithError('OBJECT_EXISTS', `Other data with the label ${quoted(label)} is on ${token.name}`, {
      hint: 'Choose another label, or ask for it to be replaced.',
    });
  }
  if (!same) {
    token.session.create({
      CKA_CLASS: ck.CKO_DATA,
      CKA_TOKEN: true,
      CKA_PRIVATE: options.private ?? false,
      CKA_LABEL: label,
      CKA_APPLICATION: application,
      CKA_VALUE: value,
    });
  }
  for (const data of outdated) token.session.destroy(data.handle);
}
