/** Reaching the card of a token past its module. */
import type { CardChannel } from '../../card/channel.js';
import { withCard } from '../../card/connect.js';
import type { PinState, TokenInfo } from '../slots.js';

/** A slot has the name of its reader, with dots at the end where that was cut. */
export function withCardOf<T>({ slot }: TokenInfo, work: (card: CardChannel) => Promise<T>): Promise<T> {
  return withCard({ reader: slot.replace(/\.\.\.$/, ''), shared: true }, work);
}

export function stateOfTries(left: number, limit: number): PinState {
  if (left <= 1) return left === 0 ? 'locked' : 'final-try';
  return left < limit ? 'low' : 'ok';
}
