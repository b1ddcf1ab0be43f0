import { TokensmithError } from '../../errors.js';
import { defineCommand } from '../command.js';
import { completionsFor } from '../complete.js';

/** Each asks the program itself, so it stays right after an upgrade, and falls back to file names. */
const SCRIPTS: Record<string, string> = {
  bash: `_tokensmith() { mapfile -t COMPREPLY < <(tokensmith completion words -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null); }
complete -o default -F _tokensmith tokensmith
`,
  zsh: `_tokensmith() {
  local -a found=(\${(f)"$(tokensmith completion words -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  (( $#found )) && compadd -a found || _files
}
compdef _tokensmith tokensmith
`,
  fish: `complete -c tokensmith -a '(tokensmith completion words -- (commandline -opc)[2..] (commandline -ct | string collect -a) 2>/dev/null)'
`,
};

export default defineCommand({
  description: 'Load it from the start-up file of your shell: source <(tokensmith completion bash)',
  positionals: {
    shell: { describe: 'bash, zsh or fish' },
    words: { describe: 'For the script itself: the words typed so far', many: true, optional: true },
  },
  examples: ['completion bash'],
  async run({ shell, words }) {
    if (shell === 'words') {
      const found = await completionsFor(words);
      return { json: found, text: found };
    }
    const script = Object.hasOwn(SCRIPTS, shell) ? SCRIPTS[shell] : undefined;
    if (script) return { json: { script }, text: Buffer.from(script) };
    throw new TokensmithError('USAGE', 'There is no completion for that shell', {
      hint: 'Choose from: bash, zsh, fish.',
    });
  },
});
