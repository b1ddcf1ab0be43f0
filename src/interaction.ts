import { TokensmithError } from './errors.js';

export interface SecretRequest {
  /** What is wanted, fit for a prompt: `PIN of token "root"`. */
  description: string;
  /** The command-line option that supplies it, without dashes: `so-pin`. */
  option: string;
  /** The secret is being set, so a person should type it twice. */
  isNew?: boolean;
  /** Answering `undefined` is fine. */
  optional?: boolean;
  /** The reader has a PIN pad, which is used when the answer is `undefined`. Do not prompt. */
  pinPad?: boolean;
  /** Answer only if the secret is at hand. Do not prompt. */
  quiet?: boolean;
}

/** A PIN, PUK or passphrase, or a callback that is asked only when it is needed. */
export type Secret = string | ((request: SecretRequest) => string | undefined | Promise<string | undefined>);

export interface Question {
  /** `destroy`: something will be lost for good. `final-try`: a wrong PIN will now lock. */
  kind: 'destroy' | 'final-try';
  message: string;
}

export interface Progress {
  activity: string;
  done: number;
  total?: number;
}

/** How the library reaches a person. It never prints, prompts or exits by itself. */
export interface Interaction {
  /** Without it, every question is answered no. */
  confirm?: ((question: Question) => boolean | Promise<boolean>) | undefined;
  onWarning?: ((message: string) => void) | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** Options of everything that changes a token, a CA or a file. */
export interface ChangeOptions extends Interaction {
  /** Do every check and change nothing. */
  dryRun?: boolean | undefined;
}

export async function optionalSecret(secret: Secret | undefined, request: SecretRequest): Promise<string | undefined> {
  return typeof secret === 'function' ? secret({ ...request, optional: true }) : secret;
}

/** Whether a secret is at hand without asking anyone. */
export async function isGiven(secret: Secret | undefined, option: string): Promise<boolean> {
  return Boolean(await optionalSecret(secret, { description: option, option, quiet: true }));
}

export async function requiredSecret(secret: Secret | undefined, request: SecretRequest): Promise<string> {
  const value = typeof secret === 'function' ? await secret(request) : secret;
  if (value !== undefined) return value;
  throw new TokensmithError('SECRET_REQUIRED', `The ${request.description} is needed, and none was given`, {
    hint: `Pass --${request.option} env:NAME or --${request.option} file:PATH, or set ${secretVariable(request.option)}.`,
  });
}

/** The environment variable that stands in for a secret option: `TOKENSMITH_SO_PIN`. */
export function secretVariable(option: string): string {
  return `TOKENSMITH_${option.toUpperCase().replaceAll('-', '_')}`;
}

/** Throws unless the user agrees to the loss that `message` describes. */
export async function confirmDestruction(interaction: Interaction, message: string): Promise<void> {
  if (await interaction.confirm?.({ kind: 'destroy', message })) return;
  throw new TokensmithError('NOT_CONFIRMED', `Not confirmed, so nothing was changed. ${message}`, {
    hint: 'Pass --yes to confirm it.',
  });
}

/** A callback that asks each of its questions once, however many steps need the answer. */
export function askedOnce(secret: Secret | undefined): Secret | undefined {
  if (typeof secret !== 'function') return secret;
  const answers = new Map<string, string | undefined>();
  return async (request) => {
    const known = answers.get(request.description);
    if (known !== undefined || (answers.has(request.description) && request.optional)) return known;
    const answer = await secret(request);
    if (answer !== undefined || !request.quiet) answers.set(request.description, answer);
    return answer;
  };
}
