import { serveOcsp } from '../../../ca/ocsp/server.js';
import { defineCommand } from '../../command.js';
import { printOutcome } from '../../output.js';
import { untilStopped } from '../../until-stopped.js';
import { ocspAccess, ocspOptions } from './ocsp-options.js';

export default defineCommand({
  description: 'It answers GET and POST until it is stopped. A serial that was never issued is "unknown".',
  options: {
    port: { type: 'integer', required: true, describe: 'The TCP port; 0 takes a free one' },
    host: { type: 'string', value: 'ADDRESS', describe: 'Where to listen (default: 127.0.0.1)' },
    hours: { type: 'integer', describe: 'How long an answer holds (default: 24)' },
    ...ocspOptions,
  },
  examples: ['ca ocsp serve --ca pki/issuing --port 8080 --responder ocsp.pem --responder-key ocsp.key'],
  async run(args, context) {
    const { port, host, hours } = args;
    const onListening = (url: string): void => {
      printOutcome({ json: { url }, text: `Answering at ${url}` }, context.json);
    };
    await serveOcsp({ ...ocspAccess(args, context), port, host, hours, onListening, signal: untilStopped() });
    return { json: undefined };
  },
});
