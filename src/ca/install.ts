import { TokensmithError } from '../errors.js';
import { type Certificate, certifies, readCertificates } from '../formats/certificate.js';
import type { InputSource } from '../formats/files.js';
import { formatName } from '../formats/name.js';
import type { ChangeOptions } from '../interaction.js';
import { storeCertificate } from '../token/edit/import-certificates.js';
import { withAct } from './audit/acts.js';
import type { Authority } from './authority.js';
import { buildChain, canSignCertificates } from './chain.js';
import { type CaInfo, describeAuthority } from './describe.js';
import { issuerOf } from './issuer.js';
import { type CaAccess, withCaKey } from './key-access.js';
import { appendAudit, auditDigest } from './store/audit-log.js';
import { type CaKey, loggedKey, setCaChain } from './store/ca-keys.js';

export interface InstallCaOptions extends CaAccess, ChangeOptions {
  ca: string;
  /** The CA's certificate. The file may hold its chain too. */
  certificate: InputSource;
  /** The certificates above it, in any order. Default: those that the CA already has. */
  chain?: readonly InputSource[] | undefined;
}

type Chain = NonNullable<CaKey['chain']>;

/** Gives a CA its certificate, in its directory and on its token. Installing the same one again only mends what is missing. */
export async function installCaCertificate(options: InstallCaOptions): Promise<CaInfo> {
  const offered = readCertificates(options.certificate);
  const candidates = [...offered, ...(options.chain ?? []).flatMap((source) => readCertificates(source))];
  return withAct('install', options, async (ca) => {
    const { caKey, certificate } = findOwn(ca, offered);
    const chain = await buildChain(certificate, [...candidates, ...(caKey.chain ?? []).slice(1)]);
    checkChain(ca, caKey, chain);
    ca.store.checkWritable();
    if (ca.settingsOf(caKey).keyFile !== undefined) {
      if (!options.dryRun) commit(ca, caKey, chain);
    } else {
      await withCaKey(ca, caKey, options, async ({ onToken, anchor }) => {
        if (!onToken || options.dryRun) return;
        commit(ca, caKey, chain, onToken.token.info.serial);
        await anchor();
        await storeCertificate(onToken.token, certificate, { replace: true });
      });
    }
    return describeAuthority(ca);
  });
}

function findOwn(ca: Authority, offered: [Certificate, ...Certificate[]]): { caKey: CaKey; certificate: Certificate } {
  for (const caKey of ca.keys().reverse()) {
    const certificate = offered.find((each) => certifies(each, caKey.publicKey));
    if (certificate) return { caKey, certificate };
  }
  throw new TokensmithError(
    'KEY_MISMATCH',
    `The certificate of ${formatName(offered[0].subject)} is not for the key of the CA in ${ca.dir}`,
    {
      hint: `Install the one that was issued for ${ca.path('request')}.`,
    },
  );
}

function checkChain(ca: Authority, caKey: CaKey, chain: Chain): void {
  const [certificate] = chain;
  const refuse = (problem: string, hint: string): never => {
    throw new TokensmithError('POLICY_REFUSED', `The certificate was not installed: ${problem}`, { hint });
  };
  if (!canSignCertificates(certificate))
    refuse('it is not a CA certificate with keyCertSign', 'Have it issued with --template sub-ca.');
  const issuer = issuerOf(chain);
  if (issuer.pathLength < 0) refuse("its issuer's path length allows no CA here", 'Have it issued by a CA higher up.');
  if (issuer.notAfter < new Date())
    refuse(
      `it or its chain expired at ${issuer.notAfter.toISOString()}`,
      "Have a new one issued, or check this machine's clock.",
    );
  if (chain.length === 1 && ca.settingsOf(caKey).keyFile !== undefined)
    refuse("it is self-signed, and a root's key must be on a token", 'Have it issued by another CA.');
  const [previous] = caKey.chain ?? [];
  if (
    previous &&
    !(previous.subject.equals(certificate.subject) && issuerOf([previous]).keyIdentifier.equals(issuer.keyIdentifier))
  ) {
    refuse(
      "its subject or key identifier differs from the CA's present one, so issued certificates would no longer chain",
      'Have it issued with both unchanged.',
    );
  }
}

function commit(ca: Authority, caKey: CaKey, chain: Chain, token?: string): void {
  const digests = (links: readonly Certificate[]): string[] => links.map(({ der }) => auditDigest(der));
  if (digests(chain).join() !== digests(caKey.chain ?? []).join()) {
    ca.store.transaction(() => {
      ca.keepSettings();
      setCaChain(ca.store, caKey.id, chain);
      appendAudit(ca.store, [
        { action: 'install', token, details: loggedKey({ ...caKey, subject: chain[0].subject, chain }) },
      ]);
    });
  }
  ca.writeFiles();
}
