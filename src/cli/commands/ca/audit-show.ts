import { readAudit, summarizeAct } from '../../../ca/audit/verify.js';
import { defineCommand } from '../../command.js';
import { table } from '../../output.js';
import { caOption } from './options.js';

export default defineCommand({
  description: 'With --json, each entry has the hashes of its inputs and outputs. TOKENSMITH_OPERATOR names who acts.',
  options: { ...caOption, last: { type: 'integer', describe: 'Only the newest entries' } },
  examples: ['ca audit show --ca pki/root --last 20'],
  async run(args) {
    const acts = await readAudit(args);
    const rows = acts.map((act) => [
      String(act.sequence),
      act.time,
      act.operator,
      act.token,
      act.action,
      summarizeAct(act),
    ]);
    return { json: acts, text: table(rows, ['NO.', 'TIME', 'OPERATOR', 'TOKEN', 'ACT', 'DETAILS']) };
  },
});
