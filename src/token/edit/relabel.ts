import { TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import { listData } from '../data.js';
import { checkSameLabel, requireAbility } from '../devices/limits.js';
import { checkKeyIsNew } from '../key-settings.js';
import { checkLabel, findObjects, type TokenObject } from '../objects.js';
import type { Token } from '../token.js';
import { changeOf, type EditOptions, type ObjectChange } from './writes.js';

/** Gives objects a new label. IDs stay, and with them the tie between a key and its certificate. */
export async function relabelObjects(
  token: Token,
  objects: readonly TokenObject[],
  label: string,
  { dryRun }: EditOptions = {},
): Promise<ObjectChange[]> {
  checkLabel(label);
  requireAbility(token.device, 'relabel objects');
  await token.loginToWrite();
  const changing = objects.filter((object) => object.label !== label);
  for (const object of changing) {
    if (object.class === 'private-key' || object.class === 'secret-key') checkKeyIsNew(token, { label });
    const [key] = object.id === '' ? [] : findObjects(token, 'private-key', { id: object.id });
    if (key && !changing.some(({ handle }) => handle.equals(key.handle)))
      checkSameLabel(token.device, key.label, label);
    if (object.class !== 'data') continue;
    const application = token.session.readText(object.handle, 'CKA_APPLICATION');
    if (listData(token, { label, application }).length === 0) continue;
    throw new TokensmithError('OBJECT_EXISTS', `Other data with the label ${quoted(label)} is on ${token.name}`, {
      hint: 'Choose another label.',
    });
  }
  // Where objects are joined, the label of a key is that of the others too.
  const follows = (object: TokenObject): boolean =>
    token.device.joinsKeyObjects === true &&
    object.class !== 'private-key' &&
    changing.some((other) => other.class === 'private-key' && other.id === object.id);
  for (const object of dryRun ? [] : changing)
    if (!follows(object)) token.session.update(object.handle, { CKA_LABEL: label });
  return objects.map((object) =>
    changeOf({ ...object, label, action: changing.includes(object) ? 'relabel' : 'keep' }),
  );
}
