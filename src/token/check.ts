import { isTokensmithError } from '../errors.js';
import { certifies } from '../formats/certificate.js';
import { quoted } from '../formats/text.js';
import { listCertificates } from './certificates.js';
import { isUnfinishedKey } from './provisional-id.js';
import { listKeys, type TokenKey } from './keys.js';
import { proveKey } from './prove-key.js';
import type { Token } from './token.js';

/** Uses each private key once, and returns what is wrong with the keys and their certificates. */
export async function checkToken(token: Token): Promise<string[]> {
  const keys = await listKeys(token);
  const problems: string[] = [];
  for (const [index, key] of keys.entries()) {
    const twin = keys.slice(0, index).find(({ id }) => id !== '' && id === key.id);
    const own = [...(twin ? [`has the same ID as key ${quoted(twin.label)}`] : []), ...(await problemsOf(token, key))];
    problems.push(...own.map((problem) => `Key ${quoted(key.label)} ${problem}`));
  }
  return problems;
}

async function problemsOf(token: Token, key: TokenKey): Promise<string[]> {
  const { publicKey } = key;
  if (key.class === 'secret-key') return [];
  if (isUnfinishedKey(key)) return ['is unfinished: apply its profile again, or delete it'];
  if (!publicKey) return ['has no public key or certificate'];
  const strangers = key.id
    ? listCertificates(token, { id: key.id }).filter((each) => !certifies(each.certificate, publicKey))
    : [];
  const problems = strangers.map(
    ({ label }) => `shares its ID with certificate ${quoted(label)}, which is for another key`,
  );
  try {
    await proveKey(token, key);
    return problems;
  } catch (error) {
    if (!isTokensmithError(error, 'KEY_MISMATCH') && !isTokensmithError(error, 'NOT_SUPPORTED')) throw error;
    return [...problems, `fails its test: ${error.message}`];
  }
}
