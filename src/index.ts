/** The public library. Each folder's index.ts names what it adds. */
export { ERROR_CODES, type ErrorCode, isTokensmithError, TokensmithError } from './errors.js';
export type { ChangeOptions, Interaction, Progress, Question, Secret, SecretRequest } from './interaction.js';
export * from './formats/index.js';
export * from './token/index.js';
export * from './token/pins/index.js';
export * from './token/crypto/index.js';
export * from './card/index.js';
export * from './inspect/index.js';
export * from './pkcs15/index.js';
export * from './ca/index.js';
export * from './profile/index.js';
