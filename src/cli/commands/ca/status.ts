import { caStatus } from '../../../ca/status.js';
import { defineCommand } from '../../command.js';
import { table } from '../../output.js';
import { caOption } from './options.js';

export default defineCommand({
  description:
    'It needs no token. The exit status is 3 when a CA certificate or the CRL has expired or is close to it.',
  options: {
    ...caOption,
    within: {
      type: 'integer',
      value: 'DAYS',
      describe: "What is close (default: 30 days, and the last quarter of a CRL's life)",
    },
  },
  examples: ['ca status --ca pki/issuing'],
  async run(args) {
    const checks = await caStatus(args);
    const ok = checks.every(({ status }) => status === 'ok' || status === 'notice');
    return {
      json: { ok, checks },
      text: table(checks.map(({ status, message }) => [status, message])),
      status: ok ? 0 : 3,
    };
  },
});
