import type { DkekStatus } from '../../card/smartcard-hsm.js';
import { TokensmithError } from '../../errors.js';
import { counted } from '../../formats/text.js';
import { withHsm } from '../devices/hsm/card.js';
import { sendShares } from '../devices/hsm/dkek.js';
import type { EditOptions } from '../edit/writes.js';
import type { Token } from '../token.js';
import { type DkekOptions, openShares, requireDkek } from './shares.js';

/** Needs no PIN. */
export async function readDkekStatus(token: Token): Promise<DkekStatus> {
  const { dkek } = await token.probe();
  if (dkek) return dkek;
  throw new TokensmithError('NOT_SUPPORTED', `The ${token.name} is a ${token.device.title}, which has no DKEK`, {
    hint: 'Only a Nitrokey HSM has one. Other tokens back up a key that was created with --extractable.',
  });
}

/** Gives a card shares that it still waits for. */
export async function importDkekShares(token: Token, options: DkekOptions & EditOptions): Promise<DkekStatus> {
  const before = await readDkekStatus(token);
  const count = options.shares?.length ?? 0;
  if (before.shares === 0) requireDkek(token.info, 'No share can be imported');
  if (count > before.missing) {
    throw new TokensmithError(
      'OBJECT_EXISTS',
      `The ${token.name} waits for ${counted(before.missing, 'DKEK share')}, not ${count}`,
      {
        hint: 'A DKEK can be changed only by erasing the card.',
      },
    );
  }
  const shares = await openShares(options, token.interaction);
  if (options.dryRun) return before;
  await withHsm(token.info, (card) => sendShares(card, shares));
  await token.reload();
  return count === before.missing ? requireDkek(token.info, 'The DKEK is of no use') : readDkekStatus(token);
}
