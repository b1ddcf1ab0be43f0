import { listProfiles } from '../../../profile/describe.js';
import { defineCommand } from '../../command.js';
import { table } from '../../output.js';

export default defineCommand({
  examples: ['profile list'],
  run() {
    const profiles = listProfiles().map(({ name, description, variables, options }) => ({
      name,
      description,
      variables,
      options,
    }));
    const rows = profiles.map(({ name, description, variables }) => {
      const needed = Object.keys(variables).filter((variable) => variables[variable] === null);
      return [name, needed.join(', '), description];
    });
    return { json: profiles, text: table(rows, ['NAME', 'NEEDS', 'FOR']) };
  },
});
