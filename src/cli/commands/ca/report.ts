import { reportCa } from '../../../ca/report/report.js';
import { defineCommand } from '../../command.js';
import { outputOptions } from '../../options.js';
import { caDestination, caOption } from './options.js';

export default defineCommand({
  description: 'One HTML file with the hierarchy, expiries, fingerprints and the log. It needs no token.',
  options: { ...caOption, ...outputOptions },
  examples: ['ca report --ca pki/root --out ceremony.html'],
  async run(args) {
    const destination = caDestination(args);
    const html = await reportCa(args);
    return destination.deliver(html, 'the report', destination.path === undefined ? { html } : {});
  },
});
