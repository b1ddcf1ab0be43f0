/**
 * A key's certificate is also the only copy of its public key, and OpenSC deletes the old file before it writes the
 * new one. So the new content is first put aside in a data object, from which the next login finishes the job.
 */
import { isTokensmithError, TokensmithError } from '../../../errors.js';
import { parseCertificate } from '../../../formats/certificate.js';
import { publicKeyHolder } from '../../../formats/dkek/key-files.js';
import { quoted } from '../../../formats/text.js';
import { listData, OWN_APPLICATION } from '../../data.js';
import { certificateWrite } from '../../edit/import-certificates.js';
import { createObject, type Write } from '../../edit/writes.js';
import { findKey, requirePublicKey } from '../../keys.js';
import { findObjects, type TokenObject } from '../../objects.js';
import type { Token } from '../../token.js';
import { fileOf, referenceOf, replaceFile, withHsm } from './card.js';

/** The number is the format's version. The ID follows, and for a certificate without a key its label. */
const ASIDE = 'tokensmith certificate 1';
/** OpenSC drops a longer label without a word. */
const MAX_LABEL_BYTES = 250;

function asides(token: Token, id?: string): TokenObject[] {
  const prefix = id === undefined ? `${ASIDE} ` : `${ASIDE} ${id} `;
  return findObjects(token, 'data').filter(({ label }) => label.startsWith(prefix));
}

function putAside(token: Token, { id, label }: Pick<Write, 'id' | 'label'>, value: Buffer): void {
  const prefix = `${ASIDE} ${id} `;
  if (prefix.length > MAX_LABEL_BYTES) {
    throw new TokensmithError(
      'NOT_SUPPORTED',
      'A certificate with so long an ID cannot be stored safely on this card',
      { hint: 'Use an ID of at most 100 bytes.' },
    );
  }
  const characters = Array.from(label);
  while (Buffer.byteLength(prefix + characters.join('')) > MAX_LABEL_BYTES) characters.pop();
  const name = prefix + characters.join('');
  const attributes = { CKA_PRIVATE: false, CKA_LABEL: name, CKA_APPLICATION: OWN_APPLICATION, CKA_VALUE: value };
  createObject(token, { class: 'data', label: `a copy of certificate ${label}`, attributes });
}

function destroy(token: Token, objects: readonly TokenObject[]): void {
  for (const { handle } of objects) token.session.destroy(handle);
}

export async function storeCertificate(token: Token, write: Write): Promise<void> {
  const old = findObjects(token, 'certificate', write.id ? { id: write.id } : { label: write.label });
  const isAlone = old.length + findObjects(token, 'private-key', { id: write.id }).length === 0;
  const value = write.attributes?.CKA_VALUE as Buffer;
  if (!isAlone) putAside(token, write, value);
  destroy(token, old);
  try {
    createObject(token, write);
    destroy(token, asides(token, write.id));
  } catch (error) {
    if (isAlone || !isTokensmithError(error, 'TOKEN_FULL')) throw error;
    return finish(token, write, value);
  }
  await token.reload();
  await token.login();
}

/** OpenSC cannot sign with an EC key that has lost its public key. */
export async function removeCertificate(token: Token, id: string): Promise<void> {
  const key = await findKey(token, { id });
  const holder = publicKeyHolder(requirePublicKey(key));
  putAside(token, key, holder);
  await finish(token, key, holder);
}

async function finish(token: Token, { id, label }: Pick<Write, 'id' | 'label'>, value: Buffer): Promise<void> {
  const write = async (): Promise<void> => {
    if (findObjects(token, 'private-key', { id }).length > 0) {
      // Past the module, which neither shows nor replaces a file that is half written.
      await withHsm(token.info, async (card) =>
        replaceFile(card, fileOf('keyCertificate', await referenceOf(card, id)), value),
      );
    } else {
      destroy(token, findObjects(token, 'certificate', { id }));
      createObject(token, certificateWrite(token, parseCertificate(value), { id, label }));
    }
  };
  try {
    await write();
    destroy(token, asides(token, id));
  } catch (error) {
    if (!isTokensmithError(error, 'TOKEN_FULL')) throw error;
    // The copy takes the very room that is missing.
    destroy(token, asides(token, id));
    await write();
  }
  await token.reload();
  await token.login();
}

export async function afterLogin(token: Token): Promise<void> {
  const [aside] = asides(token);
  const [data] = aside ? listData(token, { label: aside.label, application: OWN_APPLICATION }) : [];
  if (!data) return;
  const [id = '', ...words] = data.label.slice(ASIDE.length + 1).split(' ');
  const label = words.join(' ') || 'Certificate';
  token.interaction.onWarning?.(`Finishing the replacement of certificate ${quoted(label)} on ${token.name}.`);
  await finish(token, { id, label }, data.value).catch((error: unknown) => {
    // The card's other keys must stay usable.
    if (!isTokensmithError(error)) throw error;
    token.interaction.onWarning?.(`That failed, and is tried again at the next login: ${error.message}`);
  });
}
