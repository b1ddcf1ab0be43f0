import { quoted } from '../../../formats/text.js';
import { eraseToken } from '../../../token/erase.js';
import { defineCommand } from '../../command.js';
import {
  dryRunOption,
  finalTryOption,
  officerOptions,
  selectTokenOptions,
  tokenAccess,
  yesOption,
} from '../../options.js';
import { indented } from '../../output.js';

export default defineCommand({
  description:
    'It shows the label, serial number and contents, and asks first. It needs the SO PIN, or the PUK of a token that has none.',
  options: { ...selectTokenOptions, ...officerOptions, ...finalTryOption, ...yesOption, ...dryRunOption },
  examples: ['token erase --token old --so-pin env:SO_PIN'],
  async run(args, context) {
    const dryRun = args['dry-run'];
    const result = await eraseToken({ ...tokenAccess(args, context), dryRun });
    const name = `token ${quoted(result.token.label)} (serial ${result.token.serial})`;
    return {
      json: { ...result, dryRun },
      text: dryRun ? [`Would erase ${name}`, ...indented(result.contents)] : `Erased ${name}`,
    };
  },
});
