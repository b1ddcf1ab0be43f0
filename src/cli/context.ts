import { readSecretReference } from '../formats/secret-reference.js';
import { type Interaction, type Question, type Secret, secretVariable } from '../interaction.js';
import { ProgressLine } from './progress.js';
import { ask, askSecret, canPrompt } from './prompt.js';

export interface ContextSettings {
  json?: boolean;
  verbose?: boolean;
  yes?: boolean;
  finalTry?: boolean;
  /** Ask for no secret, even on a terminal. */
  neverPrompt?: boolean;
  /** The secret options that were given, by name. */
  secrets?: Record<string, string | undefined>;
}

/** A command's way to the person or script that runs it. */
export class Context {
  readonly json: boolean;
  readonly interaction: Interaction;
  private readonly neverPrompt: boolean;
  private readonly progress: ProgressLine;
  private readonly warned = new Set<string>();
  readonly #secrets = new Map<string, string>();

  constructor({
    json = false,
    verbose = false,
    yes = false,
    finalTry = false,
    neverPrompt = false,
    secrets = {},
  }: ContextSettings) {
    this.neverPrompt = neverPrompt;
    this.json = json;
    this.progress = new ProgressLine(verbose);
    // Read now, so that a missing PIN file is found before the first write.
    for (const [option, reference] of Object.entries(secrets)) {
      if (reference !== undefined) this.#secrets.set(option, readSecretReference(reference));
    }
    this.interaction = {
      // --yes does not cover a final try: a script that always passes it would lock the token.
      confirm: (question) => this.confirm(question, question.kind === 'destroy' ? yes : finalTry),
      onWarning: (message): void => {
        this.warn(message);
      },
      onProgress: (progress): void => {
        this.progress.update(progress);
      },
    };
  }

  /** The option's value if it was given; else a callback that tries its environment variable, then the terminal. */
  secret(option: string): Secret {
    return (
      this.#secrets.get(option) ??
      ((request): Promise<string | undefined> | string | undefined => {
        const value = process.env[secretVariable(option)];
        if (value) return value;
        if (request.pinPad || request.quiet || this.neverPrompt || !canPrompt()) return undefined;
        this.progress.clear();
        return askSecret(request);
      })
    );
  }

  /** The secret from its option or its environment variable, without asking anyone. */
  givenSecret(option: string): string | undefined {
    const variable = process.env[secretVariable(option)];
    return this.#secrets.get(option) ?? (variable === '' ? undefined : variable);
  }

  /** A remark on standard error. */
  note(message: string): void {
    this.progress.print(message);
  }

  warn(message: string): void {
    if (!this.warned.has(message)) this.note(`warning: ${message}`);
    this.warned.add(message);
  }

  finish(): void {
    this.progress.clear();
  }

  private async confirm({ message }: Question, isConfirmed: boolean): Promise<boolean> {
    if (!isConfirmed && !canPrompt()) return false;
    this.note(message);
    return isConfirmed || (await ask('Type "yes" to go on: ')).trim().toLowerCase() === 'yes';
  }
}
