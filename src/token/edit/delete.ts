import { namesIssuer } from '../../formats/certificate.js';
import { formatName } from '../../formats/name.js';
import { type ChangeOptions, confirmDestruction } from '../../interaction.js';
import { listCertificates, type TokenCertificate } from '../certificates.js';
import { requireAbility } from '../devices/limits.js';
import { TokensmithError } from '../../errors.js';
import { findObjects, type TokenObject } from '../objects.js';
import { companionsOf } from '../public-keys.js';
import { writeNote } from '../record/notes.js';
import type { Token } from '../token.js';
import { changeOf, describeObject, type ObjectChange } from './writes.js';

/** The CA certificates of a private key. Losing such a key is losing a CA. */
export function authoritiesOf(token: Token, key: Pick<TokenObject, 'id'>): TokenCertificate[] {
  return key.id === '' ? [] : listCertificates(token, { id: key.id }).filter(({ authority }) => authority);
}

/** Whether a CA certificate has its public key beside it, as that of a CA on this token has. Needs no login. */
export function holdsAuthority(token: Token): boolean {
  return findObjects(token, 'public-key').some((key) => authoritiesOf(token, key).length > 0);
}

/** A key with its public key, and with its certificates if those are wanted too. */
export function withCompanions(token: Token, key: TokenObject, { certificates = false } = {}): TokenObject[] {
  if (key.class !== 'private-key') return [key];
  return [
    key,
    ...companionsOf(token, key, 'public-key'),
    ...(certificates ? companionsOf(token, key, 'certificate') : []),
  ];
}

/** A certificate and its issuers, up to the first that certifies another certificate here or has its key here. */
export function withChain(token: Token, certificate: TokenCertificate): TokenCertificate[] {
  const chain = [certificate];
  let staying = listCertificates(token).filter(({ handle }) => !handle.equals(certificate.handle));
  for (let top = certificate; !namesIssuer(top.certificate, top.certificate);) {
    const below = top.certificate;
    const issuer = staying.find((other) => namesIssuer(below, other.certificate));
    if (!issuer || companionsOf(token, issuer, 'private-key').length > 0) break;
    staying = staying.filter((other) => other !== issuer);
    if (staying.some((other) => namesIssuer(other.certificate, issuer.certificate))) break;
    chain.push((top = issuer));
  }
  return chain;
}

function hasPrivateKey(token: Token, id: string): boolean {
  return id !== '' && findObjects(token, 'private-key', { id }).length > 0;
}

/** On a card that keeps them as one, a key takes its certificate along, and a public key cannot go alone. */
function withJoined(token: Token, objects: readonly TokenObject[]): TokenObject[] {
  const all = objects.flatMap((object) => withCompanions(token, object, { certificates: true }));
  const alone = all.find(({ id }) => all.every((other) => other.id !== id || other.class === 'public-key'));
  if (!alone) return all.filter(({ handle }, index) => all.findIndex((other) => other.handle.equals(handle)) === index);
  throw new TokensmithError(
    'NOT_SUPPORTED',
    `The ${describeObject(alone)} is no object of its own on a ${token.device.title}`,
    {
      hint: 'It goes with its private key, or with its certificate.',
    },
  );
}

/** Destroys objects, after showing them and getting a yes. */
export async function deleteObjects(
  token: Token,
  named: readonly TokenObject[],
  { dryRun, confirm = token.interaction.confirm }: ChangeOptions = {},
): Promise<ObjectChange[]> {
  requireAbility(token.device, 'delete objects');
  await token.loginToWrite();
  const objects = token.device.joinsKeyObjects ? withJoined(token, named) : named;
  const changes = objects.map((object) => changeOf({ ...object, action: 'delete' }));
  if (dryRun || objects.length === 0) return changes;
  const lines = objects.map((object) => {
    const [authority] = object.class === 'private-key' ? authoritiesOf(token, object) : [];
    const role = authority ? `, the key of the CA ${formatName(authority.certificate.subject)}` : '';
    return `\n  ${describeObject(object)}${object.id ? ` (ID ${object.id})` : ''}${role}`;
  });
  await confirmDestruction({ confirm }, `This deletes from ${token.name}, for good:${lines.join('')}`);
  const driver = await token.device.driver?.();
  const keyStays = ({ id }: TokenObject): boolean =>
    hasPrivateKey(token, id) && !objects.some((other) => other.class === 'private-key' && other.id === id);
  const besideKeys = driver ? objects.filter((object) => object.class === 'certificate' && keyStays(object)) : [];
  for (const object of objects.filter((each) => !besideKeys.includes(each))) {
    // Where it is derived from the key or the certificate, it goes with them.
    if (!(driver && object.class === 'public-key')) token.session.destroy(object.handle);
    await writeNote(token, object);
  }
  for (const { id } of besideKeys) await driver?.removeCertificate(token, id);
  if (driver) await token.reload();
  return changes;
}
