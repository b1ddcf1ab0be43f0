import { importCa } from '../../../ca/openssl/import.js';
import { counted } from '../../../formats/text.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, keyOptions, keySelector, signingOptions, tokenOptions } from '../../options.js';
import { indented } from '../../output.js';
import { caAccess, caKeyOptions, caOption } from './options.js';

export default defineCommand({
  description:
    'The old directory is only read. Its extension sections become templates, and what cannot be carried over is listed.',
  options: {
    ...caOption,
    openssl: { type: 'string', value: 'DIR', required: true, describe: "The old directory, or easy-rsa's pki" },
    config: { type: 'string', value: 'FILE', describe: 'Its openssl.cnf (default: the one in that directory)' },
    cert: {
      type: 'string',
      value: 'FILE',
      describe: "The CA's certificate (default: the one that the configuration names)",
    },
    chain: { type: 'list', value: 'FILE', describe: 'For a subordinate: the certificates above it' },
    ...keyOptions,
    key: { ...keyOptions.key, describe: 'The key (default: the one that fits the certificate)' },
    'key-file': {
      type: 'string',
      value: 'FILE',
      describe: 'For a subordinate: an encrypted PEM key in place of a token',
    },
    ...signingOptions,
    force: { type: 'flag', describe: 'Go on although the key signs for another tokensmith directory' },
    ...caKeyOptions,
    token: tokenOptions.token,
    ...dryRunOption,
  },
  examples: ['ca import --ca pki/root --openssl /root/ca --token root'],
  async run(args, context) {
    const {
      ca,
      openssl,
      config,
      chain,
      hash,
      padding,
      force,
      cert: certificate,
      'key-file': keyFile,
      'dry-run': dryRun,
    } = args;
    const options = {
      ca,
      openssl,
      config,
      chain,
      hash,
      padding,
      force,
      certificate,
      keyFile,
      dryRun,
      key: keySelector(args),
    };
    const report = await importCa({ ...caAccess(args, context), ...options });
    const { subject, certificates, revoked, nextCrlNumber, templates, skipped } = report;
    const text = [
      `${dryRun ? 'Would import' : 'Imported'} ${subject} into ${ca}: ${counted(certificates, 'certificate')}, ${revoked} revoked`,
      `The next CRL gets number ${nextCrlNumber}. New serial numbers are random.`,
      ...(templates.length > 0 ? [`Templates: ${templates.join(', ')}`] : []),
      ...(skipped.length > 0 ? ['Not carried over:', ...indented(skipped)] : []),
    ];
    return { json: { ...report, dryRun }, text };
  },
});
