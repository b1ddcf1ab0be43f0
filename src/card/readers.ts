/** From what a user typed to one reader with a card in it. */
import { TokensmithError } from '../errors.js';
import { counted, quoted } from '../formats/text.js';
import type { Interaction } from '../interaction.js';
import { type Pcsc, type Reader, withPcsc } from './pcsc.js';

export interface ReaderSelector extends Interaction {
  /** A number, a name or part of one, or the ATR of the card. Else the only reader with a card. */
  reader?: string | undefined;
  /** Wait for the card: without end, or for so many seconds. */
  wait?: boolean | number | undefined;
  /** Take the first of several cards that match, as OpenSC does, instead of refusing. */
  first?: boolean | undefined;
}

export function listReaders(): Promise<Reader[]> {
  return withPcsc(({ readers }) => readers);
}

/** The one reader that the selector means. It holds a card. */
export function findReader(selector: ReaderSelector = {}): Promise<Reader> {
  return withPcsc((pcsc) => chooseReader(pcsc, selector));
}

/** Waits until no reader that the selector allows holds a card. */
export function waitForRemoval({ reader, wait = true }: ReaderSelector = {}): Promise<void> {
  return withPcsc(async (pcsc) => {
    const isEmpty = (): boolean => matchReaders(pcsc.readers, reader).every(({ card }) => card === 'absent');
    if (reader !== undefined && !atrIn(reader) && matchReaders(pcsc.readers, reader).length === 0) {
      throw noCard(pcsc.readers, reader);
    }
    if (await pcsc.until(() => isEmpty() || undefined, secondsOf(wait))) return;
    throw new TokensmithError('BUSY', 'The card is still in the reader', { hint: 'Take it out.' });
  });
}

export async function chooseReader(pcsc: Pcsc, { reader, wait, first, onProgress }: ReaderSelector): Promise<Reader> {
  const loaded = (): [Reader, ...Reader[]] | undefined => {
    const [one, ...others] = matchReaders(pcsc.readers, reader).filter(({ card }) => card === 'present');
    return one && [one, ...others];
  };
  if (wait && !loaded()) onProgress?.({ activity: 'Waiting for a card', done: 0 });
  const found = await pcsc.until(loaded, secondsOf(wait));
  if (!found) throw noCard(pcsc.readers, reader);
  if (found.length === 1 || first) return found[0];
  throw new TokensmithError('READER_AMBIGUOUS', `${counted(found.length, 'reader')} hold a card: ${listed(found)}`, {
    hint: 'Choose one with --reader and its number or name.',
    details: { readers: found.map(({ name }) => name) },
  });
}

function secondsOf(wait: ReaderSelector['wait']): number {
  return wait === true ? Infinity : Number(wait ?? 0);
}

function atrIn(text: string): string | undefined {
  const digits = text.replace(/[\s:]/g, '').toLowerCase();
  return /^3[bf]([0-9a-f]{2})+$/.test(digits) ? digits : undefined;
}

function matchReaders(readers: readonly Reader[], wanted: string | undefined): Reader[] {
  if (wanted === undefined) return [...readers];
  if (/^\d{1,2}$/.test(wanted)) return readers.filter(({ number }) => number === Number(wanted));
  const exact = readers.filter(({ name, atr }) => name === wanted || atr === atrIn(wanted));
  return exact.length > 0 ? exact : readers.filter(({ name }) => name.toLowerCase().includes(wanted.toLowerCase()));
}

function listed(readers: readonly Reader[]): string {
  return readers.map(({ number, name }) => `${number} ${quoted(name)}`).join(', ');
}

function noCard(readers: readonly Reader[], wanted: string | undefined): TokensmithError {
  const matches = matchReaders(readers, wanted);
  const insert = { hint: 'Insert the card, or pass --wait.' };
  if (readers.length === 0) {
    return new TokensmithError('READER_NOT_FOUND', 'No card reader was found', {
      hint: 'Plug in the reader or USB token. Most need the CCID driver: sudo apt-get install libccid',
    });
  }
  if (wanted !== undefined && matches.length === 0) {
    return atrIn(wanted)
      ? new TokensmithError('CARD_NOT_PRESENT', `No card has the ATR ${wanted}`, insert)
      : new TokensmithError('READER_NOT_FOUND', `The reader ${quoted(wanted)} was not found`, {
          hint: `These are present: ${listed(readers)}.`,
        });
  }
  const mute = matches.filter(({ card }) => card === 'mute');
  if (mute.length === 0)
    return new TokensmithError('CARD_NOT_PRESENT', `There is no card in reader ${listed(matches)}`, insert);
  return new TokensmithError('CARD_ERROR', `The card in reader ${listed(mute)} does not answer`, {
    hint: 'Check that it is the right way up, and clean its contacts.',
  });
}
