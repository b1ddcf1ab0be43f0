import { verifyAudit } from '../../../ca/audit/verify.js';
import { defineCommand } from '../../command.js';
import { tokenAccess } from '../../options.js';
import { caKeyOptions, caOption } from './options.js';

export default defineCommand({
  description:
    "It needs no PIN. A shortened log shows only when the CA's token is present. The exit status is 3 if something is wrong.",
  options: { ...caOption, ...caKeyOptions },
  examples: ['ca audit verify --ca pki/root'],
  async run(args, context) {
    const verdict = await verifyAudit({ ...tokenAccess(args, context), ca: args.ca });
    const { entries, head, anchoredAt, problems } = verdict;
    const token =
      anchoredAt === null
        ? 'No token was compared, so a shortened log would not show.'
        : `The token vouches for it up to entry ${anchoredAt}.`;
    const ok = problems.length === 0;
    return {
      json: { ok, ...verdict },
      text: ok ? [`The log is whole and agrees with the store. Head: ${entries}:${head}`, token] : problems,
      status: ok ? 0 : 3,
    };
  },
});
