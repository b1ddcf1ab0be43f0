import { diagnoseReaders, diagnoseTokens } from '../../token/diagnose.js';
import { defineCommand } from '../command.js';
import { moduleOption } from '../options.js';

export default defineCommand({
  description:
    'It never logs in, so it spends no PIN try. The exit status is 3 if something stops tokensmith from working.',
  options: moduleOption,
  examples: ['doctor'],
  async run(args) {
    const checks = [...(await diagnoseTokens(args.module)), ...(await diagnoseReaders())];
    const text = checks.flatMap(({ status, subject, detail, cure }) => [
      `${status.padEnd(8)}${subject}: ${detail}`,
      ...(cure ? [`        ${cure}`] : []),
    ]);
    return { json: { checks }, text, status: checks.some(({ status }) => status === 'problem') ? 3 : 0 };
  },
});
