import { readInput } from '../../../formats/files.js';
import { restoreKey } from '../../../token/edit/backup.js';
import { withToken } from '../../../token/token.js';
import { changeLines } from '../../changes.js';
import { defineCommand } from '../../command.js';
import { dryRunOption, tokenAccess, tokenOptions } from '../../options.js';
import { wrappingOptions } from './options.js';

export default defineCommand({
  description: 'It ends by using the key once, and removes it again if the result is wrong.',
  positionals: { file: { describe: 'What `key backup` wrote' } },
  options: {
    label: { type: 'string', value: 'LABEL', describe: 'In place of the label that it had' },
    id: { type: 'string', value: 'HEX', describe: 'In place of the ID that it had' },
    certificate: {
      type: 'string',
      value: 'FILE',
      describe: "A certificate that the key must belong to, such as its CA's ca.pem",
    },
    ...wrappingOptions,
    ...tokenOptions,
    ...dryRunOption,
  },
  examples: ['key restore mail.backup --token spare'],
  async run(args, context) {
    const [file, dryRun] = [readInput(args.file), args['dry-run']];
    const wrapping = { passphrase: context.secret('passphrase'), wrapKey: args['wrap-key'] };
    const changes = await withToken(tokenAccess(args, context), (token) =>
      restoreKey(token, file, { ...wrapping, label: args.label, id: args.id, certificate: args.certificate, dryRun }),
    );
    return {
      json: { changes, tested: !dryRun, dryRun },
      text: [...changeLines(changes, dryRun), ...(dryRun ? [] : ['The key passed its test.'])],
    };
  },
});
