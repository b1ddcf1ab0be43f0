import { describeProfile, formatProfile } from '../../../profile/describe.js';
import { defineCommand } from '../../command.js';
import { pairsOf } from '../../options.js';
import { profileArgument, variableOption } from './options.js';

export default defineCommand({
  description: 'The output is itself a profile, so this also turns an OpenSC .profile into YAML.',
  positionals: profileArgument,
  options: variableOption,
  examples: ['profile show pkcs15+onepin'],
  run(args, context) {
    const info = describeProfile(args.profile, { ...context.interaction, variables: pairsOf(args.var, 'var') });
    const options = Object.entries(info.options).map(
      ([name, description]) => `# +${name}${description && `: ${description}`}`,
    );
    return { json: info, text: [...formatProfile(info).trimEnd().split('\n'), ...options] };
  },
});
