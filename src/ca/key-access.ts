/** Reaching a CA's private key, on a token or in a file. */
import { resolve } from 'node:path';
import { isTokensmithError, TokensmithError } from '../errors.js';
import { type PublicKey, samePublicKey } from '../formats/public-key.js';
import type { Signer } from '../formats/signature.js';
import { counted, quoted } from '../formats/text.js';
import type { Secret } from '../interaction.js';
import { findKeyByPublicKey, showsPublicKey, type TokenKey } from '../token/keys.js';
import { listTokens } from '../token/select.js';
import { tokenSigner } from '../token/signer.js';
import { openToken, type Token, type TokenOptions, using, withToken } from '../token/token.js';
import { formatPkcs11Uri, parsePkcs11Uri } from '../token/uri.js';
import { anchorProblem, readAnchor, writeAnchor } from './audit/anchor.js';
import { type Authority, withAuthority } from './authority.js';
import type { CaSettings } from './settings.js';
import type { CaKey } from './store/ca-keys.js';

/** A CA remembers its module and token, so usually the PIN is all that is needed. */
export interface CaAccess extends TokenOptions {
  /** For a sub-CA whose key is in an encrypted file. */
  passphrase?: Secret | undefined;
  /** A token that the caller has open. It is used if the key is on it. */
  openToken?: Token | undefined;
}

export interface UnlockedKey {
  signer: Signer;
  /** Absent for a key in a file. */
  onToken?: { token: Token; key: TokenKey };
  /** For the audit log. */
  tokenSerial?: string;
  /** Puts the head of the log on the token. Call it after each commit, before its result leaves. */
  anchor: () => Promise<void>;
}

/** Runs `work` with a CA's key, after checking that it is the one in the store, and that the store is not outdated. */
export async function withCaKey<T>(
  ca: Authority,
  caKey: CaKey,
  access: CaAccess & { mayBeOutdated?: boolean; parallel?: boolean },
  work: (key: UnlockedKey) => T | Promise<T>,
): Promise<T> {
  const settings = ca.settingsOf(caKey);
  if (settings.keyFile !== undefined) return work(await unlockKeyFile(ca, caKey, settings.keyFile, settings, access));
  const hint = parsePkcs11Uri(settings.key ?? 'pkcs11:');
  const onToken = async (token: Token): Promise<T> => {
    if (!access.mayBeOutdated) checkAnchor(ca, caKey, token);
    const key = await findKeyByPublicKey(
      token,
      caKey.publicKey,
      hint.id?.length ? { id: hint.id.toString('hex') } : { label: hint.object },
    );
    if (!key) {
      throw new TokensmithError('OBJECT_NOT_FOUND', `The key of the CA in ${ca.dir} is not on ${token.name}`, {
        hint: 'Plug in the token that has it, and name that with --token.',
      });
    }
    return work({
      signer: tokenSigner(token, key, { ...settings, parallel: access.parallel }),
      onToken: { token, key },
      tokenSerial: token.info.serial,
      anchor: () => writeAnchor(token, caKey.publicKey, ca.store),
    });
  };
  if (access.openToken && showsPublicKey(access.openToken, caKey.publicKey)) return onToken(access.openToken);
  return using(await openTokenOfKey(ca, caKey, { exclusive: true, ...access }), onToken);
}

function checkAnchor(ca: Authority, { publicKey }: CaKey, token: Token): void {
  const anchor = readAnchor(token, publicKey);
  const problem = anchor && anchorProblem(ca.store, anchor);
  if (!problem) return;
  throw new TokensmithError('CA_OUTDATED', `${ca.dir} is an outdated copy of this CA: ${problem}`, {
    hint: 'Use the newest copy. If that is lost for good, `tokensmith ca audit recover` makes this one the true one.',
  });
}

/** Fails now if the CA in `dir` could not sign, or could not store the result. */
export function checkCanSign(dir: string, access: CaAccess): Promise<void> {
  return withAuthority(dir, (ca) => {
    ca.store.checkWritable();
    return withCaKey(ca, ca.currentKey(), access, () => undefined);
  });
}

async function unlockKeyFile(
  ca: Authority,
  caKey: CaKey,
  file: string,
  settings: CaSettings,
  access: CaAccess,
): Promise<UnlockedKey> {
  const { keyFileSigner } = await import('./key-file.js');
  const signer = await keyFileSigner(resolve(ca.dir, file), access.passphrase, settings);
  if (samePublicKey(signer.publicKey, caKey.publicKey)) return { signer, anchor: () => Promise.resolve() };
  throw new TokensmithError('KEY_MISMATCH', `${file} is not the key of the CA in ${ca.dir}`, {
    hint: `Correct keyFile in ${ca.path('settings')}.`,
  });
}

export async function openTokenOfKey(ca: Authority, caKey: CaKey, given: TokenOptions): Promise<Token> {
  const settings = ca.settingsOf(caKey);
  const { serial, token: label } = parsePkcs11Uri(settings.key ?? 'pkcs11:');
  const options = { ...given, rememberedModule: settings.module };
  try {
    if (serial !== undefined && (options.token ?? options.reader) === undefined) {
      // OpenSC's versions append different things to a card's label, and siblings on SoftHSM2 have serials of their own.
      const token = await openToken({ ...options, token: formatPkcs11Uri({ serial }) });
      if (token.info.moduleLabel === label || showsPublicKey(token, caKey.publicKey)) return token;
      token.close();
    }
  } catch (error) {
    if (!isTokensmithError(error, 'TOKEN_NOT_FOUND') && !isTokensmithError(error, 'TOKEN_AMBIGUOUS')) throw error;
  }
  const problem = `No token that is present has the CA's key; it was last on ${quoted(label ?? '')} (serial ${serial ?? 'unknown'})`;
  const absence = new TokensmithError('TOKEN_NOT_FOUND', problem, {
    hint: 'Plug that token in. With SoftHSM2, check SOFTHSM2_CONF.',
  });
  return openTokenShowing(caKey.publicKey, options, absence);
}

/** The search needs no PIN, so that a PIN is never tried on a token that it does not belong to. */
export async function openTokenShowing(
  publicKey: PublicKey,
  options: TokenOptions,
  absence: TokensmithError,
): Promise<Token> {
  if ((options.token ?? options.reader) !== undefined) return openToken(options);
  const holders: string[] = [];
  for (const { uri } of await listTokens({ ...options, siblings: true })) {
    if (await withToken({ ...options, token: uri }, (token) => showsPublicKey(token, publicKey))) holders.push(uri);
  }
  if (holders.length === 0) throw absence;
  if (holders.length === 1) return openToken({ ...options, token: holders[0] });
  throw new TokensmithError(
    'TOKEN_AMBIGUOUS',
    `${counted(holders.length, 'token')} hold that key:\n  ${holders.join('\n  ')}`,
    {
      hint: 'Choose one with --token.',
    },
  );
}
