/** The certificate that a key gets from a CA. */
import { certifies } from '../../formats/certificate.js';
import { formatName } from '../../formats/name.js';
import { quoted } from '../../formats/text.js';
import { listCertificates } from '../../token/certificates.js';
import { checkCertificateFits } from '../../token/devices/limits.js';
import { storeCertificate } from '../../token/edit/import-certificates.js';
import { requirePublicKey } from '../../token/keys.js';
import { proveKey } from '../../token/prove-key.js';
import type { CertificateOrder } from '../model.js';
import type { PlannedKey } from './key-steps.js';
import { Order } from './order.js';
import { conflict, type Step } from './step.js';
import type { Target } from './target.js';

export async function certificateSteps(target: Target, key: PlannedKey, terms: CertificateOrder): Promise<Step[]> {
  const { label, authId } = key.entry;
  const [order, token, publicKey] = [new Order(target, terms), target.existing(authId), key.publicKey()];
  const stored =
    token && key.present ? listCertificates(token).filter((each) => certifies(each.certificate, publicKey)) : [];
  const earlier = key.present ? await order.earlier(publicKey) : [];
  if (stored.some(({ certificate }) => earlier.some(({ der }) => der.equals(certificate.der)))) return [];
  for (const { certificate } of stored) {
    if (await order.hasIssued(certificate)) continue;
    const problem = `key ${quoted(label)} has a certificate that the CA in ${terms.ca} did not issue, for ${formatName(certificate.subject)}`;
    return [
      conflict(
        'certificate',
        label,
        problem,
        'Export it if you need it, then remove it with `tokensmith cert delete`.',
      ),
    ];
  }
  const certificate = earlier[0] ?? (await order.rehearse(publicKey)).certificate;
  for (const device of target.devices) checkCertificateFits(device, certificate.der);
  const what = `${formatName(certificate.subject)}, until ${certificate.notAfter.toISOString().slice(0, 10)}`;
  const act = earlier[0]
    ? `store the certificate that ${terms.ca} has issued`
    : `have ${terms.ca} issue a ${terms.template} certificate`;
  const replaces = stored.length > 0 ? ', in place of one that is expired, revoked or different' : '';
  return [
    {
      action: stored.length > 0 ? 'replace' : 'create',
      object: 'certificate',
      label,
      summary: `${act} for key ${quoted(label)}: ${what}${replaces}`,
      prepare: async () => earlier[0] ?? order.prepare(token),
      async run() {
        const [own, found] = [target.open(authId), await key.find()];
        // A public key object can lie about its private key. A new key has been proved already.
        if (key.present) await proveKey(own, found);
        const issued = await order.fulfil(requirePublicKey(found), own, { isNewKey: !key.present });
        await storeCertificate(own, issued, { id: found.id || undefined, replace: true });
      },
    },
  ];
}
