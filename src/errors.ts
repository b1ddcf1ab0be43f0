/**
 * Every error code, with its kind. `input`: the arguments or a file are wrong in themselves.
 * `refused`: they are well formed, but the token, the CA or the machine said no.
 * Programs depend on these names, so a released code is never renamed or removed.
 */
export const ERROR_CODES = {
  USAGE: 'input',
  INVALID_INPUT: 'input',
  LIMIT_EXCEEDED: 'input',
  UNSUPPORTED_ALGORITHM: 'input',
  FILE_NOT_FOUND: 'input',
  WRONG_FILE_KIND: 'input',
  PASSPHRASE_INCORRECT: 'input',
  SECRET_REQUIRED: 'input',
  PIN_INVALID: 'input',
  PROFILE_INVALID: 'input',
  TEMPLATE_INVALID: 'input',
  CSR_INVALID: 'input',
  MODULE_NOT_FOUND: 'input',
  TOKEN_AMBIGUOUS: 'input',
  OBJECT_AMBIGUOUS: 'input',
  READER_AMBIGUOUS: 'input',
  CERTIFICATE_AMBIGUOUS: 'input',

  OUTPUT_EXISTS: 'refused',
  FILE_ERROR: 'refused',
  NOT_CONFIRMED: 'refused',
  NOT_SUPPORTED: 'refused',
  FORMAT_TOO_NEW: 'refused',
  BUSY: 'refused',
  INTERRUPTED: 'refused',
  BATCH_INCOMPLETE: 'refused',
  SIGNATURE_INVALID: 'refused',
  DECRYPTION_FAILED: 'refused',

  MODULE_ERROR: 'refused',
  TOKEN_NOT_FOUND: 'refused',
  TOKEN_EXISTS: 'refused',
  TOKEN_NOT_INITIALIZED: 'refused',
  TOKEN_REMOVED: 'refused',
  TOKEN_FULL: 'refused',
  TOKEN_READ_ONLY: 'refused',
  TOKEN_ERROR: 'refused',
  PIN_INCORRECT: 'refused',
  PIN_LOCKED: 'refused',
  PIN_FINAL_TRY: 'refused',
  OBJECT_NOT_FOUND: 'refused',
  OBJECT_EXISTS: 'refused',
  KEY_MISMATCH: 'refused',
  PLAN_CONFLICT: 'refused',

  CA_NOT_FOUND: 'refused',
  CA_EXISTS: 'refused',
  CA_NOT_READY: 'refused',
  CA_OUTDATED: 'refused',
  STORE_ERROR: 'refused',
  CERTIFICATE_NOT_FOUND: 'refused',
  LINT_FAILED: 'refused',
  POLICY_REFUSED: 'refused',

  PCSC_UNAVAILABLE: 'refused',
  READER_NOT_FOUND: 'refused',
  CARD_NOT_PRESENT: 'refused',
  CARD_ERROR: 'refused',

  INTERNAL: 'refused',
} as const satisfies Record<string, 'input' | 'refused'>;

export type ErrorCode = keyof typeof ERROR_CODES;

export interface ErrorExtras {
  /** The cure: what the user can do next. */
  hint?: string | undefined;
  /** Facts for programs, such as lint findings. They reach JSON output, so never a secret. */
  details?: Record<string, unknown> | undefined;
  cause?: unknown;
}

/** The one error that tokensmith throws. The message names the cause, the hint the cure. */
export class TokensmithError extends Error {
  override readonly name = 'TokensmithError';
  readonly code: ErrorCode;
  readonly hint: string | undefined;
  readonly details: Record<string, unknown> | undefined;

  constructor(code: ErrorCode, message: string, { hint, details, cause }: ErrorExtras = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.hint = hint;
    this.details = details;
  }
}

/** Goes by name, because the command and a user's plug-in each load their own copy of the class. */
export function isTokensmithError(error: unknown, code?: ErrorCode): error is TokensmithError {
  return (
    error instanceof Error &&
    error.name === 'TokensmithError' &&
    (code === undefined || ('code' in error && error.code === code))
  );
}

/** The same error, with the file or step that it came from in front. Other errors pass unchanged. */
export function inContext(context: string, error: unknown, code?: ErrorCode): unknown {
  if (!isTokensmithError(error)) return error;
  const { hint, details } = error;
  return new TokensmithError(code ?? error.code, `${context}: ${error.message}`, { hint, details, cause: error });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
