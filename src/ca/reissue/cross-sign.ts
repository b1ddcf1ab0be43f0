import { TokensmithError } from '../../errors.js';
import { readCertificates } from '../../formats/certificate.js';
import { EXTENSION_OIDS } from '../../formats/extensions.js';
import type { InputSource } from '../../formats/files.js';
import { formatName } from '../../formats/name.js';
import { withAct } from '../audit/acts.js';
import { canSignCertificates } from '../chain.js';
import { validityFor } from '../draft.js';
import { loadTemplate } from '../template/load.js';
import { draftCopy, issueCopy, type Reissued } from './copy.js';
import type { RenewOptions } from './renew.js';

export interface CrossSignOptions extends RenewOptions {
  /** The other CA's certificate. */
  certificate: InputSource;
  /** Its extensions, such as a path length or name constraints, take the place of the other CA's own. */
  template?: string | undefined;
}

/** Certifies another CA. Its subject and key identifier are copied byte for byte, so all that it has issued chains to this one. */
export function crossSign(options: CrossSignOptions): Promise<Reissued> {
  return withAct('cross-sign', options, (ca) => {
    const [original] = readCertificates(options.certificate);
    if (!canSignCertificates(original)) {
      throw new TokensmithError(
        'POLICY_REFUSED',
        `${formatName(original.subject)} is not a CA, so it cannot be cross-signed`,
        {
          hint: 'Have its holder send a request.',
        },
      );
    }
    const caKey = ca.currentKey();
    const issuer = ca.issuerOf(caKey);
    const template = options.template === undefined ? undefined : loadTemplate(options.template, { ca: ca.dir });
    const draft = draftCopy(original, {
      ...options,
      issuer,
      urls: { ...ca.settingsOf(caKey).urls, ...template?.urls },
    });
    if (template) {
      const own = template.extensionsFor[draft.publicKey.algorithm];
      const isReplaced = ({ oid }: { oid: string }): boolean =>
        oid === EXTENSION_OIDS.basicConstraints || own.some((each) => each.oid === oid);
      Object.assign(draft, validityFor({ ...options, template, issuer }), {
        extensions: [...own, ...draft.extensions.filter((each) => !isReplaced(each))],
      });
    }
    return issueCopy(ca, caKey, { draft, original, action: 'cross-sign', template: template?.name ?? null }, options);
  });
}
