import { join } from 'node:path';
import { initCa } from '../../../ca/init.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, keyOptions, keySelector, signingOptions, tokenOptions } from '../../options.js';
import { caAccess, caKeyOptions, caOption, urlOptions, urlsOf } from './options.js';
import { caLines } from './views.js';

export default defineCommand({
  description:
    'A root signs its own certificate, which is also stored on its token. A subordinate writes DIR/request.csr for its issuer to sign.',
  options: {
    ...caOption,
    subject: {
      type: 'string',
      value: 'DN',
      required: true,
      describe: '/C=GB/O=Example/CN=Root or CN=Root,O=Example,C=GB',
    },
    ...keyOptions,
    generate: {
      type: 'string',
      value: 'TYPE',
      describe: 'Generate the key first, with --key as its label: ec:P-384, rsa:4096, …',
    },
    subordinate: { type: 'flag', describe: 'Write a request, and do not self-sign' },
    'key-file': {
      type: 'string',
      value: 'FILE',
      describe: 'For a subordinate: an encrypted PEM key in place of a token',
    },
    days: { type: 'integer', describe: "A root's lifetime (default: the template's)" },
    template: { type: 'string', value: 'NAME|FILE', describe: "For a root's own certificate (default: root)" },
    ...signingOptions,
    ...urlOptions,
    force: { type: 'flag', describe: 'Use a key that already has a certificate on the token, and replace that' },
    ...caKeyOptions,
    token: tokenOptions.token,
    ...dryRunOption,
  },
  examples: [
    'ca init --ca pki/root --token root --key root-ca --generate ec:P-384 --subject "/O=Example/CN=Example Root"',
    'ca init --ca pki/issuing --token issuing --key issuing-ca --generate ec:P-256 --subject "/O=Example/CN=Example Issuing" --subordinate',
  ],
  async run(args, context) {
    const { ca, subject, generate, subordinate, days, template, hash, padding, force } = args;
    const info = await initCa({
      ...caAccess(args, context),
      ...{ ca, subject, generate, subordinate, days, template, hash, padding, force },
      key: keySelector(args),
      keyFile: args['key-file'],
      urls: urlsOf(args),
      dryRun: args['dry-run'],
    });
    const kind = subordinate ? 'subordinate' : 'root';
    if (!info) return { json: { dir: ca, kind, dryRun: true }, text: `Would create a ${kind} CA in ${ca}` };
    const next = subordinate
      ? [
          '',
          `Next, have its issuer sign ${join(ca, 'request.csr')} with --template sub-ca, and run \`tokensmith ca install\`.`,
        ]
      : [];
    return { json: info, text: [`Created a ${kind} CA in ${ca}`, '', ...caLines(info), ...next] };
  },
});
