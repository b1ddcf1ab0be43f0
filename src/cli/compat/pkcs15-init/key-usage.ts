import { TokensmithError } from '../../../errors.js';
import type { KeyType } from '../../../formats/key-type.js';
import { quoted, suggestion } from '../../../formats/text.js';
import type { KeyUsage } from '../../../token/keys.js';

const USAGES = {
  digitalSignature: ['sign'],
  nonRepudiation: ['sign'],
  keyEncipherment: ['unwrap'],
  dataEncipherment: ['decrypt'],
  keyAgreement: ['derive'],
  keyCertSign: ['sign'],
  cRLSign: ['sign'],
  sign: ['sign'],
  decrypt: ['decrypt', 'unwrap'],
} satisfies Record<string, KeyUsage[]>;

type X509Word = keyof typeof USAGES;
export const USAGE_WORDS = Object.keys(USAGES) as X509Word[];

/** Each word of a list with commas, from its name or the start of only one. */
export function expandWords<Word extends string>(list: string, known: readonly Word[], what: string): Word[] {
  return list
    .split(',')
    .filter(Boolean)
    .map((typed) => {
      const matches = known.filter((word) => word.toLowerCase().startsWith(typed.trim().toLowerCase()));
      if (matches[0] !== undefined && matches.length === 1) return matches[0];
      const hint = matches.length > 1 ? `It could be: ${matches.join(', ')}.` : suggestion(typed, known);
      throw new TokensmithError('USAGE', `${quoted(typed)} does not name one ${what}`, { hint });
    });
}

export function tokenUsage(words: readonly X509Word[], { algorithm }: Pick<KeyType, 'algorithm'>): KeyUsage[] {
  const usages = words.flatMap((word): KeyUsage[] => USAGES[word]);
  // An EC key decrypts by agreeing on a key.
  return algorithm === 'ec' ? usages.map((usage) => (usage === 'sign' ? usage : 'derive')) : usages;
}
