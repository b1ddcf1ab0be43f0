import { type ErrorCode, isTokensmithError, messageOf, TokensmithError } from '../errors.js';

const RETRY = 'Run the command again.';
const REPLUG = 'Plug the token in again and rerun the command. `tokensmith doctor` checks the set-up.';
const OTHER_ALGORITHM =
  'Choose another key type, hash or padding. `tokensmith token show` lists what the token offers.';
const OTHER_SETTINGS = 'Leave out optional settings such as the usage or --extractable, or use another token.';
const CLOSE_OTHERS = 'Close other programs that use the token, and run the command again.';
const CHECK_INPUT = 'Check that the input is whole and belongs to this key and algorithm.';
const CHECK_USAGE = '`tokensmith key list` shows what each key may do. Choose another key.';
const REPORT =
  'This is a fault in tokensmith or in the module. Please report it, with the output of `tokensmith doctor`.';

type Row = [value: number, code: ErrorCode, cause: string, cure: string];

/** Every return value of PKCS#11 3.0 but CKR_OK. */
// prettier-ignore
export const RETURN_CODES: Record<string, Row> = {
  CKR_CANCEL: [0x01, 'INTERRUPTED', 'The operation was cancelled', RETRY],
  CKR_HOST_MEMORY: [0x02, 'MODULE_ERROR', 'The module ran out of memory', 'Free some memory and run the command again.'],
  CKR_SLOT_ID_INVALID: [0x03, 'TOKEN_REMOVED', 'The slot of the token is gone', REPLUG],
  CKR_GENERAL_ERROR: [0x05, 'TOKEN_ERROR', 'The module failed without saying why', 'With SoftHSM2, check that SOFTHSM2_CONF names a writable token directory; with a card, that it is not full. `tokensmith doctor` checks the set-up.'],
  CKR_FUNCTION_FAILED: [0x06, 'TOKEN_ERROR', 'The token could not carry out the operation', 'Check that the token, or the disk that holds it, is not full or read-only, and run the command again.'],
  CKR_ARGUMENTS_BAD: [0x07, 'NOT_SUPPORTED', 'The token rejected the parameters of the operation', OTHER_ALGORITHM],
  CKR_NO_EVENT: [0x08, 'TOKEN_NOT_FOUND', 'No token was inserted or removed', REPLUG],
  CKR_NEED_TO_CREATE_THREADS: [0x09, 'MODULE_ERROR', 'The module needs threads that it may not create', REPORT],
  CKR_CANT_LOCK: [0x0a, 'MODULE_ERROR', 'The module cannot be used from several threads', 'Use a newer version of the module.'],
  CKR_ATTRIBUTE_READ_ONLY: [0x10, 'NOT_SUPPORTED', 'The token does not let this attribute be set or changed', OTHER_SETTINGS],
  CKR_ATTRIBUTE_SENSITIVE: [0x11, 'NOT_SUPPORTED', 'The token does not reveal this secret value', 'Use the key on the token. Only a key that was created extractable can be backed up.'],
  CKR_ATTRIBUTE_TYPE_INVALID: [0x12, 'NOT_SUPPORTED', 'The token does not know an attribute of this object', OTHER_SETTINGS],
  CKR_ATTRIBUTE_VALUE_INVALID: [0x13, 'NOT_SUPPORTED', 'The token rejected the value of an attribute', OTHER_SETTINGS],
  CKR_ACTION_PROHIBITED: [0x1b, 'NOT_SUPPORTED', 'The object is protected against being changed, copied or deleted', 'Only erasing the token removes such an object.'],
  CKR_DATA_INVALID: [0x20, 'TOKEN_ERROR', 'The token rejected the data', CHECK_INPUT],
  CKR_DATA_LEN_RANGE: [0x21, 'TOKEN_ERROR', 'The data is too long or too short for the token', CHECK_INPUT],
  CKR_DEVICE_ERROR: [0x30, 'TOKEN_ERROR', 'The token or its reader reported a fault', REPLUG],
  CKR_DEVICE_MEMORY: [0x31, 'TOKEN_FULL', 'The token is full', 'Delete keys, certificates or data that you no longer need, or use another token.'],
  CKR_DEVICE_REMOVED: [0x32, 'TOKEN_REMOVED', 'The token was removed', REPLUG],
  CKR_ENCRYPTED_DATA_INVALID: [0x40, 'DECRYPTION_FAILED', 'The data cannot be decrypted with this key', CHECK_INPUT],
  CKR_ENCRYPTED_DATA_LEN_RANGE: [0x41, 'DECRYPTION_FAILED', 'The encrypted data has the wrong length for this key', CHECK_INPUT],
  CKR_AEAD_DECRYPT_FAILED: [0x42, 'DECRYPTION_FAILED', 'The encrypted data was changed, or is for another key', CHECK_INPUT],
  CKR_FUNCTION_CANCELED: [0x50, 'INTERRUPTED', 'The operation was cancelled on the token or its PIN pad', RETRY],
  CKR_FUNCTION_NOT_PARALLEL: [0x51, 'MODULE_ERROR', 'The module runs nothing in parallel', REPORT],
  CKR_FUNCTION_NOT_SUPPORTED: [0x54, 'NOT_SUPPORTED', 'The token cannot do this through PKCS#11', 'Use the tool of its maker for this step, or another token.'],
  CKR_KEY_HANDLE_INVALID: [0x60, 'OBJECT_NOT_FOUND', 'The key is no longer on the token', CLOSE_OTHERS],
  CKR_KEY_SIZE_RANGE: [0x62, 'NOT_SUPPORTED', 'The token does not support this key size', OTHER_ALGORITHM],
  CKR_KEY_TYPE_INCONSISTENT: [0x63, 'NOT_SUPPORTED', 'The key is of the wrong type for this algorithm', CHECK_USAGE],
  CKR_KEY_NOT_NEEDED: [0x64, 'MODULE_ERROR', 'The module was given a key that it does not need', REPORT],
  CKR_KEY_CHANGED: [0x65, 'MODULE_ERROR', 'The key changed during the operation', CLOSE_OTHERS],
  CKR_KEY_NEEDED: [0x66, 'MODULE_ERROR', 'The module was not given a key that it needs', REPORT],
  CKR_KEY_INDIGESTIBLE: [0x67, 'NOT_SUPPORTED', 'The token cannot hash this key', CHECK_USAGE],
  CKR_KEY_FUNCTION_NOT_PERMITTED: [0x68, 'NOT_SUPPORTED', 'The usage of the key does not allow this', CHECK_USAGE],
  CKR_KEY_NOT_WRAPPABLE: [0x69, 'NOT_SUPPORTED', 'The token cannot wrap this kind of key', CHECK_USAGE],
  CKR_KEY_UNEXTRACTABLE: [0x6a, 'NOT_SUPPORTED', 'The key may never leave the token', 'Only a key that was created extractable can be backed up.'],
  CKR_MECHANISM_INVALID: [0x70, 'NOT_SUPPORTED', 'The token does not offer this algorithm', OTHER_ALGORITHM],
  CKR_MECHANISM_PARAM_INVALID: [0x71, 'NOT_SUPPORTED', 'The token does not offer this algorithm with these parameters', OTHER_ALGORITHM],
  CKR_OBJECT_HANDLE_INVALID: [0x82, 'OBJECT_NOT_FOUND', 'The object is no longer on the token', CLOSE_OTHERS],
  CKR_OPERATION_ACTIVE: [0x90, 'BUSY', 'The token is busy with another operation', CLOSE_OTHERS],
  CKR_OPERATION_NOT_INITIALIZED: [0x91, 'TOKEN_ERROR', 'The token dropped the operation before it ended', CLOSE_OTHERS],
  CKR_PIN_INCORRECT: [0xa0, 'PIN_INCORRECT', 'The PIN is wrong', 'Check it before you try again: hardware locks after a few wrong tries.'],
  CKR_PIN_INVALID: [0xa1, 'PIN_INVALID', 'The PIN has characters that the token does not accept', 'Use digits only.'],
  CKR_PIN_LEN_RANGE: [0xa2, 'PIN_INVALID', 'The PIN is too short or too long for the token', '`tokensmith token show` gives the allowed lengths.'],
  CKR_PIN_EXPIRED: [0xa3, 'PIN_LOCKED', 'The PIN has expired', 'Set a new one with `tokensmith pin change`.'],
  CKR_PIN_LOCKED: [0xa4, 'PIN_LOCKED', 'The PIN is locked after too many wrong tries', 'Set a new user PIN with `tokensmith pin unblock`; the keys survive that.'],
  CKR_SESSION_CLOSED: [0xb0, 'TOKEN_REMOVED', 'The connection to the token was closed', REPLUG],
  CKR_SESSION_COUNT: [0xb1, 'BUSY', 'The token has too many open sessions', CLOSE_OTHERS],
  CKR_SESSION_HANDLE_INVALID: [0xb3, 'TOKEN_REMOVED', 'The connection to the token was lost', REPLUG],
  CKR_SESSION_PARALLEL_NOT_SUPPORTED: [0xb4, 'MODULE_ERROR', 'The module refused the kind of session', REPORT],
  CKR_SESSION_READ_ONLY: [0xb5, 'TOKEN_READ_ONLY', 'The token is open for reading only', 'Turn off its write protection, or use another token.'],
  CKR_SESSION_EXISTS: [0xb6, 'BUSY', 'The token is in use, so it cannot be initialized', CLOSE_OTHERS],
  CKR_SESSION_READ_ONLY_EXISTS: [0xb7, 'BUSY', 'The security officer cannot log in while the token is open for reading', CLOSE_OTHERS],
  CKR_SESSION_READ_WRITE_SO_EXISTS: [0xb8, 'BUSY', 'The security officer is logged in', CLOSE_OTHERS],
  CKR_SIGNATURE_INVALID: [0xc0, 'SIGNATURE_INVALID', 'The signature is not valid', CHECK_INPUT],
  CKR_SIGNATURE_LEN_RANGE: [0xc1, 'SIGNATURE_INVALID', 'The signature has the wrong length for this key', CHECK_INPUT],
  CKR_TEMPLATE_INCOMPLETE: [0xd0, 'NOT_SUPPORTED', 'The token wants an attribute that was not given', REPORT],
  CKR_TEMPLATE_INCONSISTENT: [0xd1, 'NOT_SUPPORTED', 'The token does not allow this combination of settings', OTHER_SETTINGS],
  CKR_TOKEN_NOT_PRESENT: [0xe0, 'TOKEN_REMOVED', 'The token is not in its reader', REPLUG],
  CKR_TOKEN_NOT_RECOGNIZED: [0xe1, 'TOKEN_NOT_INITIALIZED', 'The module does not recognise the token', 'Initialize a blank token with `tokensmith token init`, or name the right module with --module.'],
  CKR_TOKEN_WRITE_PROTECTED: [0xe2, 'TOKEN_READ_ONLY', 'The token is write-protected', 'Turn off its write protection, or use another token.'],
  CKR_UNWRAPPING_KEY_HANDLE_INVALID: [0xf0, 'OBJECT_NOT_FOUND', 'The unwrapping key is no longer on the token', CLOSE_OTHERS],
  CKR_UNWRAPPING_KEY_SIZE_RANGE: [0xf1, 'NOT_SUPPORTED', 'The token cannot unwrap with a key of this size', OTHER_ALGORITHM],
  CKR_UNWRAPPING_KEY_TYPE_INCONSISTENT: [0xf2, 'NOT_SUPPORTED', 'The unwrapping key is of the wrong type', CHECK_USAGE],
  CKR_USER_ALREADY_LOGGED_IN: [0x100, 'BUSY', 'The user is already logged in', CLOSE_OTHERS],
  CKR_USER_NOT_LOGGED_IN: [0x101, 'TOKEN_ERROR', 'The token wants a PIN for this, or forgot the login', 'Give the PIN with --pin, close other programs that use the token, and run the command again.'],
  CKR_USER_PIN_NOT_INITIALIZED: [0x102, 'TOKEN_NOT_INITIALIZED', 'The token has no user PIN yet', 'Finish it with `tokensmith token init` or `tokensmith apply`.'],
  CKR_USER_TYPE_INVALID: [0x103, 'NOT_SUPPORTED', 'The token has no such kind of login', 'Use the user PIN.'],
  CKR_USER_ANOTHER_ALREADY_LOGGED_IN: [0x104, 'BUSY', 'Another user is logged in to the token', CLOSE_OTHERS],
  CKR_USER_TOO_MANY_TYPES: [0x105, 'BUSY', 'Too many kinds of user are logged in to the token', CLOSE_OTHERS],
  CKR_WRAPPED_KEY_INVALID: [0x110, 'DECRYPTION_FAILED', 'The wrapped key is damaged, or was wrapped under another key', CHECK_INPUT],
  CKR_WRAPPED_KEY_LEN_RANGE: [0x112, 'DECRYPTION_FAILED', 'The wrapped key has the wrong length', CHECK_INPUT],
  CKR_WRAPPING_KEY_HANDLE_INVALID: [0x113, 'OBJECT_NOT_FOUND', 'The wrapping key is no longer on the token', CLOSE_OTHERS],
  CKR_WRAPPING_KEY_SIZE_RANGE: [0x114, 'NOT_SUPPORTED', 'The token cannot wrap with a key of this size', OTHER_ALGORITHM],
  CKR_WRAPPING_KEY_TYPE_INCONSISTENT: [0x115, 'NOT_SUPPORTED', 'The wrapping key is of the wrong type', CHECK_USAGE],
  CKR_RANDOM_SEED_NOT_SUPPORTED: [0x120, 'NOT_SUPPORTED', 'The random generator of the token takes no seed', 'Use it without one.'],
  CKR_RANDOM_NO_RNG: [0x121, 'NOT_SUPPORTED', 'The token has no random generator', 'Import a key, or use another token.'],
  CKR_DOMAIN_PARAMS_INVALID: [0x130, 'NOT_SUPPORTED', 'The token does not support this curve', OTHER_ALGORITHM],
  CKR_CURVE_NOT_SUPPORTED: [0x140, 'NOT_SUPPORTED', 'The token does not support this curve', OTHER_ALGORITHM],
  CKR_BUFFER_TOO_SMALL: [0x150, 'TOKEN_ERROR', 'The module misjudged the size of the result', 'On a smart card, check that the certificate of the key is still on it. Otherwise update the module.'],
  CKR_SAVED_STATE_INVALID: [0x160, 'MODULE_ERROR', 'The module rejected a saved state', REPORT],
  CKR_INFORMATION_SENSITIVE: [0x170, 'NOT_SUPPORTED', 'The token does not reveal this information', 'Use the tool of its maker.'],
  CKR_STATE_UNSAVEABLE: [0x180, 'MODULE_ERROR', 'The module cannot save its state', REPORT],
  CKR_CRYPTOKI_NOT_INITIALIZED: [0x190, 'MODULE_ERROR', 'The module was shut down while it was in use', 'Keep other code in this process from finalizing the module.'],
  CKR_CRYPTOKI_ALREADY_INITIALIZED: [0x191, 'MODULE_ERROR', 'The module is already in use in this process', 'Keep other code in this process from initializing the module.'],
  CKR_MUTEX_BAD: [0x1a0, 'MODULE_ERROR', 'A lock inside the module is broken', REPORT],
  CKR_MUTEX_NOT_LOCKED: [0x1a1, 'MODULE_ERROR', 'A lock inside the module is broken', REPORT],
  CKR_NEW_PIN_MODE: [0x1b0, 'PIN_LOCKED', 'The token wants a new PIN first', 'Set one with `tokensmith pin change`.'],
  CKR_NEXT_OTP: [0x1b1, 'NOT_SUPPORTED', 'The token wants the next one-time password', 'Resynchronize it with the tool of its maker.'],
  CKR_EXCEEDED_MAX_ITERATIONS: [0x1b5, 'TOKEN_ERROR', 'The token gave up its search for a key', RETRY],
  CKR_FIPS_SELF_TEST_FAILED: [0x1b6, 'TOKEN_ERROR', 'The token failed its self-test', 'Restart it. If that does not help, stop using it and ask its maker.'],
  CKR_LIBRARY_LOAD_FAILED: [0x1b7, 'MODULE_ERROR', 'The module could not load a library that it needs', 'Install the module again.'],
  CKR_PIN_TOO_WEAK: [0x1b8, 'PIN_INVALID', 'The token finds the PIN too easy to guess', 'Choose a longer, less regular one.'],
  CKR_PUBLIC_KEY_INVALID: [0x1b9, 'TOKEN_ERROR', 'The token finds the public key invalid', CHECK_INPUT],
  CKR_FUNCTION_REJECTED: [0x200, 'NOT_CONFIRMED', 'The operation was rejected on the token', 'Run the command again, and confirm it on the device.'],
  CKR_TOKEN_RESOURCE_EXCEEDED: [0x201, 'TOKEN_FULL', 'The token has run out of a resource', 'Delete what you no longer need, and close other programs that use the token.'],
  CKR_OPERATION_CANCEL_FAILED: [0x202, 'TOKEN_ERROR', 'The token could not cancel the operation', REPLUG],
};

/** Turns what pkcs11js throws into our error. `details.returnCode` keeps the PKCS#11 name. */
export function tokenError(cause: unknown, call: string): TokensmithError {
  // Some calls of pkcs11js give the value as `code`, others only in the message, as "CKR_NAME:value".
  const value = Number(/^CKR_\w+:(\d+)/.exec(messageOf(cause))?.[1] ?? (cause as { code?: unknown }).code);
  if (!value)
    return new TokensmithError('MODULE_ERROR', `${call} failed: ${messageOf(cause)}`, { hint: REPORT, cause });
  const vendorRow: Row = [
    value,
    'TOKEN_ERROR',
    'The token gave an error code of its own',
    'Look the code up in the manual of the token.',
  ];
  const [returnCode, [, code, problem, hint]] = Object.entries(RETURN_CODES).find(([, row]) => row[0] === value) ?? [
    `0x${value.toString(16)}`,
    vendorRow,
  ];
  return new TokensmithError(code, `${problem} (${returnCode} from ${call})`, { hint, details: { returnCode }, cause });
}

export function hasReturnCode(error: unknown, ...names: string[]): boolean {
  return isTokensmithError(error) && names.includes(error.details?.['returnCode'] as string);
}
