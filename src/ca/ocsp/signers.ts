/** Who signs a CA's OCSP responses: delegates, so that the CA's token can stay in the safe, or else its own keys. */
import { isTokensmithError, TokensmithError } from '../../errors.js';
import { type Certificate, certifies, readCertificates } from '../../formats/certificate.js';
import { findExtension } from '../../formats/extensions.js';
import type { InputSource } from '../../formats/files.js';
import { formatName } from '../../formats/name.js';
import { readPrivateKey } from '../../formats/private-key.js';
import { parsePublicKey } from '../../formats/public-key.js';
import { softwareSigner } from '../../formats/signature.js';
import * as der from '../../formats/der.js';
import { findKeyByPublicKey } from '../../token/keys.js';
import { tokenSigner } from '../../token/signer.js';
import { using } from '../../token/token.js';
import type { Authority } from '../authority.js';
import { type CaAccess, openTokenShowing, type UnlockedKey, withCaKey } from '../key-access.js';
import { findIssued } from '../select.js';
import type { CaKey } from '../store/ca-keys.js';
import { findRevocation } from '../store/revocations.js';
import { EXTENDED_KEY_USAGES } from '../template/extension-values.js';
import { Responder } from './responder.js';

export interface OcspOptions extends CaAccess {
  ca: string;
  /** Certificates from the template `ocsp`, one for each key of the CA. Without any, the CA's own keys sign. */
  responders?: readonly InputSource[] | undefined;
  /** Their private keys. One that is not among them is looked for on the tokens. */
  responderKeys?: readonly InputSource[] | undefined;
}

export type SigningResponder = Responder & { unlocked?: UnlockedKey };
type Work<T> = (responders: SigningResponder[]) => Promise<T>;

export async function withResponders<T>(ca: Authority, options: OcspOptions, work: Work<T>): Promise<T> {
  const { responders = [], responderKeys = [] } = options;
  if (responders.length === 0) {
    if (responderKeys.length > 0)
      throw new TokensmithError('USAGE', '--responder-key needs --responder, its certificate');
    const current = ca.currentKey();
    return withOwnKeys(ca, [current, ...ca.liveKeys().filter(({ id }) => id !== current.id)], options, work);
  }
  const files = [];
  for (const source of responderKeys) files.push(await readPrivateKey(source, options.passphrase));
  const ready: Responder[] = [];
  let run = (): Promise<T> => work(ready);
  for (const source of responders) {
    const [certificate] = readCertificates(source);
    const caKey = await checkDelegate(ca, certificate);
    const file = files.find(({ publicKey }) => certifies(certificate, publicKey));
    if (file) ready.push(new Responder(ca.store, caKey, softwareSigner(file.key), certificate));
    else if (files.length >= responders.length) throw keyIsMissing(certificate);
    else {
      const [inner, publicKey] = [run, parsePublicKey(certificate.spki)];
      run = async (): Promise<T> =>
        using(await openTokenShowing(publicKey, options, keyIsMissing(certificate)), async (token) => {
          const key = await findKeyByPublicKey(token, publicKey);
          if (!key) throw keyIsMissing(certificate);
          ready.push(new Responder(ca.store, caKey, tokenSigner(token, key), certificate));
          return inner();
        });
    }
  }
  return run();
}

function keyIsMissing({ subject }: Certificate): TokensmithError {
  return new TokensmithError('KEY_MISMATCH', `The private key of the responder ${formatName(subject)} was not found`, {
    hint: 'Pass its file with --responder-key, or plug in its token.',
  });
}

/** RFC 6960 4.2.2.2: a delegate is certified for the purpose, by the very key that it answers for. */
async function checkDelegate(ca: Authority, certificate: Certificate): Promise<CaKey> {
  const { serial, subject, generation } = await findIssued(ca, { certificate: certificate.der });
  const purposes = findExtension(certificate, 'extendedKeyUsage')?.value;
  let problem: string | undefined;
  if (!purposes?.includes(der.oid(EXTENDED_KEY_USAGES['OCSPSigning'] ?? '')))
    problem = 'is not certified for OCSPSigning';
  else if (certificate.notAfter < new Date()) problem = `expired at ${certificate.notAfter.toISOString()}`;
  else if (findRevocation(ca.store, serial)) problem = 'is revoked';
  if (!problem) return ca.keyOf(generation);
  throw new TokensmithError('POLICY_REFUSED', `The responder ${subject} ${problem}`, {
    hint: 'Issue one with --template ocsp.',
  });
}

async function withOwnKeys<T>(
  ca: Authority,
  keys: CaKey[],
  options: OcspOptions,
  work: Work<T>,
  ready: SigningResponder[] = [],
): Promise<T> {
  const [caKey, ...rest] = keys;
  if (!caKey) return work(ready);
  const { certificate } = ca.issuerOf(caKey);
  const count = ready.length;
  try {
    return await withCaKey(ca, caKey, options, (unlocked) => {
      ready.push(Object.assign(new Responder(ca.store, caKey, unlocked.signer, certificate), { unlocked }));
      return withOwnKeys(ca, rest, options, work, ready);
    });
  } catch (error) {
    const isAbsent = isTokensmithError(error, 'TOKEN_NOT_FOUND') || isTokensmithError(error, 'OBJECT_NOT_FOUND');
    if (!isAbsent || count === 0 || ready.length > count) throw error;
    options.onWarning?.(`The key of generation ${caKey.id} is not present, so what it issued gets no answer.`);
    return withOwnKeys(ca, rest, options, work, ready);
  }
}
