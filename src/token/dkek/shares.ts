/** The DKEK of a Nitrokey HSM, as its owners hold it: in share files. */
import type { DkekStatus } from '../../card/smartcard-hsm.js';
import { TokensmithError } from '../../errors.js';
import { joinPassword, readParts } from '../../formats/dkek/custodians.js';
import { combineShares, dkekCheckValue } from '../../formats/dkek/key-blob.js';
import { openShare, readShareFile } from '../../formats/dkek/share-file.js';
import type { InputSource } from '../../formats/files.js';
import { counted, quoted } from '../../formats/text.js';
import { type Interaction, requiredSecret, type Secret } from '../../interaction.js';
import type { TokenInfo } from '../slots.js';

export interface DkekOptions {
  /** The share files. */
  shares?: readonly InputSource[] | undefined;
  /** Of the shares, in their order. The last one serves for the rest. */
  passphrases?: readonly Secret[] | undefined;
  /** Files with custodians' parts. Each set of parts opens one of the last shares, in their order. */
  custodians?: readonly InputSource[] | undefined;
  /** When initializing: how many shares there are, if some are imported later. */
  count?: number | undefined;
  /** When initializing: no DKEK, so that no key can ever be backed up or imported. */
  none?: boolean | undefined;
}

export const NO_BACKUP = 'This Nitrokey HSM has no DKEK, so its keys can never be backed up.';
const MAX_SHARES = 255;
const NEW_DKEK =
  'A DKEK is chosen at initialization, which erases the card: `tokensmith token dkek create`, then `token init --dkek-share`.';

/** Opening a share takes seconds, and may ask a person. */
const opened = new WeakMap<DkekOptions, Promise<Buffer[]>>();

export function hasDkekChoice({ shares = [], count, none = false }: DkekOptions): boolean {
  return none || count !== undefined || shares.length > 0;
}

export function shareCountOf({ shares = [], count = shares.length, none }: DkekOptions): number {
  if (none && count > 0) throw new TokensmithError('USAGE', 'There are DKEK shares, and also the choice of no DKEK');
  if (none || (count >= Math.max(1, shares.length) && count <= MAX_SHARES)) return count;
  throw new TokensmithError('USAGE', `A DKEK cannot have ${counted(count, 'share')} when ${shares.length} are given`, {
    hint: `It has 1 to ${MAX_SHARES}.`,
  });
}

export function openShares(options: DkekOptions, interaction: Interaction): Promise<Buffer[]> {
  const shares = opened.get(options) ?? open(options, interaction);
  opened.set(options, shares);
  return shares;
}

async function open(
  { shares = [], passphrases = [], custodians = [] }: DkekOptions,
  { onProgress }: Interaction,
): Promise<Buffer[]> {
  const [files, sets] = [shares.map(readShareFile), readParts(custodians)];
  if (
    Math.max(sets.length, passphrases.length - 1) > files.length ||
    (passphrases.length > 1 && passphrases.length + sets.length !== files.length)
  ) {
    throw new TokensmithError(
      'USAGE',
      `There are ${counted(files.length, 'DKEK share')}, ${counted(passphrases.length, 'passphrase')} and ${counted(sets.length, 'set')} of custodians`,
      {
        hint: 'Give each share its passphrase or its custodians, in the same order. A single passphrase serves for all.',
      },
    );
  }
  const values: Buffer[] = [];
  for (const [index, file] of files.entries()) {
    const parts = sets[index - (files.length - sets.length)];
    const request = { description: `passphrase of ${file.source}`, option: 'dkek-passphrase' };
    const password = parts
      ? joinPassword(parts)
      : Buffer.from(await requiredSecret(passphrases[index] ?? passphrases.at(-1), request));
    onProgress?.({ activity: 'Opening DKEK shares', done: index, total: files.length });
    const value = openShare(file, password);
    if (!value) {
      throw new TokensmithError(
        'PASSPHRASE_INCORRECT',
        parts
          ? `The parts of ${counted(parts.length, 'custodian')} do not open ${file.source}`
          : `The passphrase of ${file.source} is wrong`,
        {
          hint: `Nothing was sent to the card.${parts ? ' More custodians may be needed, or a part is mistyped.' : ''}`,
        },
      );
    }
    if (values.some((other) => other.equals(value))) {
      throw new TokensmithError('INVALID_INPUT', `The share in ${file.source} is given twice`, {
        hint: 'Two equal shares cancel out. Give each once.',
      });
    }
    values.push(value);
  }
  return values;
}

/** The card's DKEK, if it is whole and secret. `need` says what depends on it. */
export function requireDkek({ dkek, label }: TokenInfo, need: string): DkekStatus {
  const refuse = (problem: string, hint: string): never => {
    throw new TokensmithError('NOT_SUPPORTED', `${need}: token ${quoted(label)} ${problem}`, { hint });
  };
  if (!dkek) return refuse('cannot be reached over PC/SC', '`tokensmith doctor` says what is missing.');
  if (dkek.shares === 0) refuse('has no DKEK', NEW_DKEK);
  if (dkek.missing > 0)
    refuse(
      `still waits for ${counted(dkek.missing, 'DKEK share')}`,
      'Import that with `tokensmith token dkek import`.',
    );
  if (dkek.checkValue === dkekCheckValue(combineShares([])))
    refuse('has a DKEK of zeros, as one share was imported twice', NEW_DKEK);
  return dkek;
}

/** `subject` ends where the other DKEK is named. A card that does not tell its check value judges for itself. */
export function checkSameDkek({ dkek, label }: TokenInfo, checkValue: string, subject: string): void {
  if ((dkek?.checkValue ?? checkValue) === checkValue) return;
  throw new TokensmithError(
    'DECRYPTION_FAILED',
    `${subject} the DKEK ${checkValue}, and token ${quoted(label)} has ${dkek?.checkValue ?? ''}`,
    {
      hint: 'Use a card and shares that belong together. `tokensmith token dkek status` shows the check value.',
    },
  );
}

/** Refuses an import for which the shares are not at hand. */
export function requireShares({ shares = [] }: DkekOptions): void {
  if (shares.length > 0) return;
  throw new TokensmithError('NOT_SUPPORTED', 'A Nitrokey HSM imports a key only when it is wrapped under its DKEK', {
    hint: 'Pass every share of the card with --dkek-share, or name them under "dkek:" in the profile. A card without a DKEK can only generate keys.',
  });
}

/** The DKEK itself, which exists only in memory. */
export async function dkekOfShares(info: TokenInfo, options: DkekOptions, interaction: Interaction): Promise<Buffer> {
  const { shares } = requireDkek(info, 'The key cannot be imported');
  requireShares(options);
  if (shares !== options.shares?.length) {
    throw new TokensmithError(
      'USAGE',
      `The DKEK of token ${quoted(info.label)} has ${counted(shares, 'share')}, and all are needed`,
      {
        hint: 'Pass --dkek-share once for each.',
      },
    );
  }
  const dkek = combineShares(await openShares(options, interaction));
  checkSameDkek(info, dkekCheckValue(dkek), 'The shares give');
  return dkek;
}
