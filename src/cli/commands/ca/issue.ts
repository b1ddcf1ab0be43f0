import { issueCertificates, type IssuedCertificate, type IssueResult } from '../../../ca/issue.js';
import { isFolder } from '../../../ca/requests.js';
import { TokensmithError } from '../../../errors.js';
import { certificatePem } from '../../../formats/certificate.js';
import { counted } from '../../../formats/text.js';
import { defineCommand, type Outcome } from '../../command.js';
import type { Context } from '../../context.js';
import { dryRunOption, encodingOption, outputOptions } from '../../options.js';
import { day } from '../../output.js';
import { caAccess, caKeyOptions, caOption } from './options.js';

/** More than this are summed up, and `ca list` has the rest. */
const MAX_LINES = 20;

function line({ serial, subject, notAfter, file, earlier }: IssuedCertificate): string {
  const act = earlier ? `Already issued ${serial}` : serial ? `Issued ${serial}` : 'Would issue';
  return `${act} for ${subject || 'an empty subject'}, until ${day(notAfter)}${file === undefined ? '' : `: ${file}`}`;
}

function report({ issued, failed }: IssueResult, dryRun: boolean, context: Context): Outcome {
  for (const { error } of failed) context.note(`error: ${error.message}`);
  const json = {
    issued: issued.map((each) => ({ ...each, certificate: each.certificate && certificatePem(each.certificate) })),
    failed: failed.map(({ request, error: { code, message, hint, details } }) => ({
      request,
      error: { code, message, hint, details },
    })),
    dryRun,
  };
  const earlier = issued.filter((each) => each.earlier).length;
  const parts = [
    `${dryRun ? 'Would issue' : 'Issued'} ${counted(issued.length - earlier, 'certificate')}`,
    earlier > 0 && `${earlier} already issued`,
    failed.length > 0 && `${failed.length} failed`,
  ];
  const summary = issued.length + failed.length > 1 ? [parts.filter(Boolean).join(', ')] : [];
  return {
    json,
    text: [...(issued.length <= MAX_LINES ? issued.map(line) : []), ...summary],
    status: failed.length > 0 ? 1 : 0,
  };
}

export default defineCommand({
  description:
    'The template decides the extensions; a request gives only its key and names. Each certificate is linted before it is signed, and stored before it is written. A run that was stopped is finished by running it again.',
  positionals: { csr: { describe: 'Requests, or folders of them', many: true } },
  options: {
    ...caOption,
    template: {
      type: 'string',
      value: 'NAME|FILE',
      required: true,
      describe: 'server, client, email, code-signing, ocsp, sub-ca, or your own',
    },
    days: { type: 'integer', describe: "Lifetime (default: the template's, cut to the CA's own)" },
    subject: { type: 'string', value: 'DN', describe: "In place of the request's subject" },
    san: { type: 'list', value: 'NAME', describe: "In place of the request's alternative names" },
    ...outputOptions,
    'out-dir': { type: 'string', value: 'DIR', describe: 'Write one file for each request, named after it' },
    ...encodingOption,
    ...caKeyOptions,
    ...dryRunOption,
  },
  examples: [
    'ca issue --ca pki/issuing --template server www.csr --out www.pem',
    'ca issue --ca pki/issuing --template client requests --out-dir certificates',
  ],
  async run(args, context) {
    const { ca, template, days, subject, format, force, csr: requests, 'out-dir': outDir, 'dry-run': dryRun } = args;
    const out = args.out === '-' ? undefined : args.out;
    const isBatch = requests.length > 1 || requests.some(isFolder);
    if (isBatch && outDir === undefined)
      throw new TokensmithError('USAGE', 'Several requests need --out-dir', { hint: 'It gets one file for each.' });
    const result = await issueCertificates({
      ...caAccess(args, context),
      ...{ ca, template, days, subject, format, force, requests, out, outDir, dryRun },
      alternativeNames: args.san,
    });
    if (!isBatch && result.failed[0]) throw result.failed[0].error;

    const outcome = report(result, dryRun, context);
    const [only] = result.issued;
    if (!only?.certificate || only.file !== undefined) return outcome;
    context.note(line(only));
    return {
      ...outcome,
      text: format === 'der' ? only.certificate.der : Buffer.from(certificatePem(only.certificate)),
    };
  },
});
