/** A new key for a CA. The old one stays in the store, and signs the CRLs for what it issued. */
import { TokensmithError } from '../../errors.js';
import { certificatePem } from '../../formats/certificate.js';
import { EXTENSION_OIDS } from '../../formats/extensions.js';
import { parseName } from '../../formats/name-syntax.js';
import { decodeName, encodeName } from '../../formats/name.js';
import { type PublicKey, samePublicKey } from '../../formats/public-key.js';
import type { Signer, SigningOptions } from '../../formats/signature.js';
import type { Secret } from '../../interaction.js';
import { storeCertificate } from '../../token/edit/import-certificates.js';
import { type Token, withToken } from '../../token/token.js';
import { writeAnchor } from '../audit/anchor.js';
import { withAct } from '../audit/acts.js';
import type { Authority } from '../authority.js';
import { type CaInfo, describeAuthority } from '../describe.js';
import type { Draft } from '../draft.js';
import { buildCaRequest, checkUrls } from '../init.js';
import { issuerOf } from '../issuer.js';
import { type UnlockedKey, withCaKey } from '../key-access.js';
import { lintCertificate } from '../lint/certificate.js';
import { type KeyChoice, obtainKey, settingsFor } from '../new-key.js';
import { signCertificate, type SignedCertificate } from '../sign.js';
import { type Act, appendAudit } from '../store/audit-log.js';
import { type CaKey, insertCaKey, loggedKey } from '../store/ca-keys.js';
import { insertCertificate } from '../store/certificates.js';
import { expectFile } from '../store/state.js';
import type { CaUrls } from '../template/extension-values.js';
import { draftCopy } from './copy.js';
import type { RenewOptions } from './renew.js';

export interface RolloverOptions extends RenewOptions, KeyChoice, SigningOptions {
  /** The token of the new key, and its PIN. Default: the token of the old key. */
  newToken?: string | undefined;
  newPin?: Secret | undefined;
  /** Default: the name stays. */
  subject?: string | undefined;
  /** For what the new key issues. Its CRL needs an address of its own. */
  urls?: CaUrls | undefined;
}

export interface Rollover extends CaInfo {
  /** The files that were written. A root gets link certificates, a subordinate a request. */
  files: string[];
}

export function rolloverCa(options: RolloverOptions): Promise<Rollover> {
  return withAct('rollover', options, (ca) => {
    const old = ca.currentKey();
    const isRoot = ca.issuerOf(old).chain.length === 1;
    checkUrls(options.urls);
    if (ca.keys().some(({ chain }) => !chain)) {
      throw new TokensmithError('CA_NOT_READY', 'A rollover is under way: its new key waits for a certificate', {
        hint: `Have ${ca.path('request')} signed, and run \`tokensmith ca install\`.`,
      });
    }
    if (!isRoot && options.days !== undefined)
      throw new TokensmithError('USAGE', "A subordinate's lifetime is chosen by its issuer");
    if (ca.settingsOf(old).urls?.crl && !options.urls?.crl)
      options.onWarning?.(
        'Both keys name the same CRL address, and each signs its own CRL. Give the new one its own with --crl-url.',
      );
    ca.store.checkWritable();
    return withCaKey(ca, old, options, (oldKey) => {
      const roll = (token: Token): Promise<Rollover> => rollOnto(token, { ca, old, oldKey, isRoot, options });
      const own = options.newToken === undefined ? oldKey.onToken?.token : undefined;
      return own
        ? roll(own)
        : withToken(
            { ...options, token: options.newToken, authId: undefined, pin: options.newPin, exclusive: true },
            roll,
          );
    });
  });
}

interface Job {
  ca: Authority;
  old: CaKey;
  oldKey: UnlockedKey;
  isRoot: boolean;
  options: RolloverOptions;
}

async function rollOnto(token: Token, job: Job): Promise<Rollover> {
  const { ca, old, oldKey, isRoot, options } = job;
  const { store } = ca;
  const subject = options.subject === undefined ? old.subject : encodeName(parseName(options.subject));
  const rootDraft = (publicKey: PublicKey): Draft => {
    const { certificate } = ca.issuerOf(old);
    const extensions = certificate.extensions.filter(({ oid }) => oid !== EXTENSION_OIDS.subjectKeyIdentifier);
    return draftCopy(
      { ...certificate, subject, issuer: subject, spki: publicKey.spki, extensions },
      { ...options, issuer: undefined },
    );
  };
  const check = (publicKey: PublicKey): void => {
    if (ca.keys().some((key) => samePublicKey(key.publicKey, publicKey)))
      throw new TokensmithError('POLICY_REFUSED', 'The CA has had this key already', {
        hint: 'Pass --generate, or use `tokensmith ca renew`.',
      });
    if (isRoot) lintCertificate(rootDraft(publicKey), undefined);
  };
  const generation = (ca.keys().at(-1)?.id ?? 0) + 1;
  const key = {
    ...options.key,
    label: options.key?.label ?? (options.generate && `${oldKey.onToken?.key.label ?? 'ca'}-${generation}`),
  };
  const obtained = await obtainKey(token, { ...options, key }, decodeName(subject), check);
  if (!obtained || options.dryRun) return { ...describeAuthority(ca), files: [] };

  const { signer } = obtained;
  const root = isRoot
    ? await signCertificate(lintCertificate(rootDraft(signer.publicKey), undefined), signer)
    : undefined;
  const links = root ? await signLinks(job, root, signer) : [];
  const settings = settingsFor(signer, obtained.location, { ...ca.settingsOf(old).urls, ...options.urls });
  const next = {
    publicKey: signer.publicKey,
    subject,
    settings,
    request: root ? undefined : await buildCaRequest(signer, subject),
  };
  store.transaction(() => {
    ca.keepSettings();
    const chain: CaKey['chain'] = root && [root];
    const id = insertCaKey(store, { ...next, chain });
    const acts = links.map(({ name, certificate, byOld }): Act => {
      expectFile(store, `rollover-${id}/${name}.pem`, certificatePem(certificate));
      const { details } = insertCertificate(store, { certificate, caKey: byOld ? old.id : id, template: null });
      return { action: 'link', token: byOld ? oldKey.tokenSerial : token.info.serial, details };
    });
    appendAudit(store, [
      { action: 'rollover', token: token.info.serial, details: loggedKey({ ...next, chain }) },
      ...acts,
    ]);
  });
  await oldKey.anchor();
  await writeAnchor(token, signer.publicKey, store);
  const files = ca.staleFiles().map(({ path }) => path);
  ca.writeFiles();
  if (root) await storeCertificate(token, root, { replace: options.force });
  return { ...describeAuthority(ca), files };
}

/** RFC 4210 4.4.1: each key certifies the other, so that either root leads to everything. Both end with the old root. */
async function signLinks(
  { ca, old, oldKey, options }: Job,
  root: SignedCertificate,
  signer: Signer,
): Promise<{ name: string; certificate: SignedCertificate; byOld: boolean }[]> {
  const [before, after] = [ca.issuerOf(old), issuerOf([root])];
  if (before.notAfter <= new Date()) {
    options.onWarning?.('The old root has expired, so no link certificates are made.');
    return [];
  }
  const notAfter = before.notAfter < after.notAfter ? before.notAfter : after.notAfter;
  const link = (
    subject: typeof before,
    issuer: typeof before,
    by: Signer,
    urls: CaUrls | undefined,
  ): Promise<SignedCertificate> =>
    signCertificate(
      lintCertificate(
        { ...draftCopy(subject.certificate, { issuer, urls }), notAfter },
        { ...issuer, pathLength: Infinity },
      ),
      by,
    );
  const oldUrls = ca.settingsOf(old).urls;
  return [
    { name: 'new-with-old', byOld: true, certificate: await link(after, before, oldKey.signer, oldUrls) },
    {
      name: 'old-with-new',
      byOld: false,
      certificate: await link(before, after, signer, { ...oldUrls, ...options.urls }),
    },
  ];
}
