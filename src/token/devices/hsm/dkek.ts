/** The DKEK on the card. */
import type { CardChannel } from '../../../card/channel.js';
import { dkekStatus } from '../../../card/smartcard-hsm.js';
import { TokensmithError } from '../../../errors.js';
import { combineShares, dkekCheckValue } from '../../../formats/dkek/key-blob.js';

/** Where these are all of the card's shares, its check value must be theirs. */
export async function sendShares(card: CardChannel, shares: readonly Buffer[]): Promise<void> {
  for (const [index, share] of shares.entries()) {
    const status = await dkekStatus(card, share);
    if (index + 1 !== status.shares || status.checkValue === undefined) continue;
    if (status.checkValue === dkekCheckValue(combineShares(shares))) return;
    throw new TokensmithError('CARD_ERROR', 'The DKEK on the card is not the one that its shares give', {
      hint: 'Create no key on it. Erase it, and initialize it again.',
    });
  }
}
