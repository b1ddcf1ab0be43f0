import { profileJsonSchema } from '../../../profile/schema.js';
import { defineCommand } from '../../command.js';

export default defineCommand({
  description: 'Save it, and start a profile with the line: # yaml-language-server: $schema=profile.schema.json',
  examples: ['profile schema'],
  run() {
    const schema = profileJsonSchema();
    return { json: schema, text: JSON.stringify(schema, null, 2).split('\n') };
  },
});
