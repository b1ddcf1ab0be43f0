/** A key that is a CA. */
import { hasAuthority, withAuthority } from '../../ca/authority.js';
import { checkDirectoryIsFree, initCa } from '../../ca/init.js';
import { installCaCertificate } from '../../ca/install.js';
import { rehearse } from '../../ca/rehearse.js';
import { loadTemplate } from '../../ca/template/load.js';
import { TokensmithError } from '../../errors.js';
import { certifies } from '../../formats/certificate.js';
import { decodeName, formatName, sameName } from '../../formats/name.js';
import { samePublicKey } from '../../formats/public-key.js';
import { chooseAlgorithm } from '../../formats/signature.js';
import { quoted } from '../../formats/text.js';
import { listCertificates, type TokenCertificate } from '../../token/certificates.js';
import { requirePublicKey } from '../../token/keys.js';
import { chooseMechanism } from '../../token/signer.js';
import type { AuthorityOrder } from '../model.js';
import type { PlannedKey } from './key-steps.js';
import { Order } from './order.js';
import { conflict, type Step } from './step.js';
import type { Target } from './target.js';

export async function authoritySteps(target: Target, key: PlannedKey, terms: AuthorityOrder): Promise<Step[]> {
  const { dir, issuer, subordinate } = terms;
  const { label, authId } = key.entry;
  if (key.entry.import !== undefined && issuer === undefined && !subordinate) {
    throw new TokensmithError('POLICY_REFUSED', "a root's key is generated on its token, and never read from a file", {
      hint: 'Give the key a "type". To adopt an existing CA, see `tokensmith ca import`.',
    });
  }
  const [token, publicKey] = [target.existing(authId), key.publicKey()];
  chooseMechanism(target.token, chooseAlgorithm(publicKey, terms));
  const stored =
    token && key.present ? listCertificates(token).filter((each) => certifies(each.certificate, publicKey)) : [];
  if (hasAuthority(dir)) return stepsForExisting(target, key, terms, stored);
  if (stored[0]) {
    const problem = `key ${quoted(label)} is already certified as ${formatName(stored[0].certificate.subject)}, and there is no CA in ${dir}`;
    return [
      conflict(
        'authority',
        dir,
        problem,
        "Restore the CA's directory, or correct its path. A second one would not know what the first has issued.",
      ),
    ];
  }
  checkDirectoryIsFree(dir);
  return [foundingStep(target, key, terms), ...(await signingSteps(target, key, terms))];
}

function foundingStep(target: Target, key: PlannedKey, terms: AuthorityOrder): Step {
  const { dir, subject, days, hash, padding, urls, template = 'root' } = terms;
  const subordinate = terms.issuer !== undefined || terms.subordinate === true;
  let rest = terms.issuer === undefined ? ', and write its request for an issuer to sign' : '';
  if (!subordinate) {
    const applicant = { publicKey: key.publicKey(), subject, alternativeNames: [] };
    const root = rehearse({ template: loadTemplate(template), issuer: undefined, days }, applicant);
    target.planIssuer(dir, root);
    rest = `, until ${root.notAfter.toISOString().slice(0, 10)}`;
  }
  return {
    action: 'create',
    object: 'authority',
    label: dir,
    summary: `create the ${subordinate ? 'sub-CA' : 'root CA'} ${formatName(subject)} in ${dir}${rest}`,
    run: () =>
      initCa({
        ...{ ca: dir, subject, hash, padding, urls, subordinate },
        ...(subordinate ? {} : { days, template }),
        key: { label: key.entry.label },
        openToken: target.open(key.entry.authId),
        onWarning: target.options.onWarning,
      }),
  };
}

/** Gets a sub-CA its certificate, where the issuer is at hand. */
async function signingSteps(target: Target, key: PlannedKey, terms: AuthorityOrder): Promise<Step[]> {
  const { dir, issuer, subject, days, template = 'sub-ca' } = terms;
  if (issuer === undefined) return [];
  const { label, authId } = key.entry;
  const order = new Order(target, { ca: issuer, template, subject, days });
  const planned = await order.rehearse(key.publicKey());
  if (planned.pathLength < 0 || !loadTemplate(template, { ca: issuer }).ca)
    throw new TokensmithError('POLICY_REFUSED', `template ${quoted(template)} does not make a CA`, {
      hint: 'Use sub-ca.',
    });
  target.planIssuer(dir, planned);
  return [
    {
      action: 'create',
      object: 'certificate',
      label,
      summary: `have ${issuer} sign it, until ${planned.notAfter.toISOString().slice(0, 10)}, and install the certificate in ${dir}`,
      prepare: () => order.prepare(target.existing(authId)),
      async run() {
        const openToken = target.open(authId);
        const { der } = await order.fulfil(requirePublicKey(await key.find()), openToken, { isNewKey: !key.present });
        const chain = await withAuthority(issuer, (ca) => ca.keys().flatMap((each) => each.chain ?? []));
        await installCaCertificate({ ca: dir, certificate: der, chain: chain.map((link) => link.der), openToken });
      },
    },
  ];
}

async function stepsForExisting(
  target: Target,
  key: PlannedKey,
  terms: AuthorityOrder,
  stored: readonly TokenCertificate[],
): Promise<Step[]> {
  const { dir } = terms;
  const { label, authId } = key.entry;
  const { caKey, staleFiles } = await withAuthority(dir, (ca) => ({
    caKey: key.present && ca.keys().find(({ publicKey }) => samePublicKey(publicKey, key.publicKey())),
    staleFiles: ca.staleFiles().map(({ path }) => path),
  }));
  const clash = (problem: string, hint: string): Step[] => [
    conflict('authority', dir, `the CA in ${dir} ${problem}`, hint),
  ];
  if (!caKey) {
    const problem = target.options.erase
      ? 'would be left without its key'
      : `has another key than ${quoted(label)} on this token`;
    return clash(problem, 'A CA is never overwritten. Use the token that has its key, or choose another directory.');
  }
  if (!sameName(decodeName(caKey.subject), terms.subject))
    return clash(
      `is ${formatName(caKey.subject)}, not ${formatName(terms.subject)}`,
      'A CA cannot be renamed. Correct the profile.',
    );
  const [own] = caKey.chain ?? [];
  const steps: Step[] = [];
  if (staleFiles.length > 0) {
    const run = (): Promise<void> =>
      withAuthority(dir, (ca) => {
        ca.writeFiles();
      });
    steps.push({
      action: 'finish',
      object: 'authority',
      label: dir,
      summary: `write ${staleFiles.join(', ')} from the store`,
      run,
    });
  }
  if (!own) return [...steps, ...(await signingSteps(target, key, terms))];
  if (
    target.token.device.cannot['store certificates'] ||
    stored.some(({ certificate }) => certificate.der.equals(own.der))
  )
    return steps;
  const summary = `store the certificate of the CA in ${dir} beside key ${quoted(label)}`;
  const run = (): Promise<unknown> =>
    installCaCertificate({ ca: dir, certificate: own.der, openToken: target.open(authId) });
  return [...steps, { action: stored.length > 0 ? 'replace' : 'finish', object: 'certificate', label, summary, run }];
}
