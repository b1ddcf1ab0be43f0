import { loadTemplate, templateNames } from '../../../ca/template/load.js';
import { defineCommand } from '../../command.js';
import { table } from '../../output.js';

export default defineCommand({
  options: { ca: { type: 'string', value: 'DIR', describe: "Also list those in this CA's templates folder" } },
  examples: ['ca templates'],
  run({ ca }) {
    const templates = templateNames({ ca }).map((name) => {
      const { days, description } = loadTemplate(name, { ca });
      return { name, days, description };
    });
    return {
      json: templates,
      text: table(
        templates.map(({ name, days, description }) => [name, String(days), description]),
        ['NAME', 'DAYS', 'FOR'],
      ),
    };
  },
});
