/** From one open token to the others of its family. */
import { type Token, type TokenSecrets, using } from '../token.js';
import { familyOf, isSameSlot, slotOfPin } from './family.js';

/** The auth ID of the PIN that protects this token's objects. */
export function authIdOf(token: Token): string {
  const family = familyOf(token.slot);
  return (family.find(({ slot }) => isSameSlot(slot, token.slot)) ?? family[0]).authId;
}

/** Opens the token that holds the objects of a PIN. It knows no secrets but these. Close it when done. */
export function openPin(token: Token, authId: string, secrets: TokenSecrets = {}): Token {
  return token.openRelative(slotOfPin(token.slot, authId), secrets);
}

/** Visits the token of each user PIN. The others get only the secrets that `secretsOf` gives for them. */
export async function mapPins<T>(
  token: Token,
  work: (member: Token, authId: string) => T | Promise<T>,
  secretsOf?: (authId: string) => TokenSecrets,
): Promise<T[]> {
  const results: T[] = [];
  for (const { authId, slot } of familyOf(token.slot)) {
    results.push(
      isSameSlot(slot, token.slot)
        ? await work(token, authId)
        : await using(token.openRelative(slot, secretsOf?.(authId)), (member) => work(member, authId)),
    );
  }
  return results;
}
