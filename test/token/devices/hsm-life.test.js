import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { describeWithReaders } from '../../support/card-rig.js';
import { liveAsRoot } from '../../support/hsm-life.js';
import { hsmRig } from '../../support/hsm-rig.js';
import { VirtualHsm } from '../../support/virtual-hsm.js';

describeWithReaders('a Nitrokey HSM, through OpenSC', () => {
  it('keeps a root through an erase, and leaves the card beside it alone', async () => {
    const { space, rig } = await hsmRig();
    const [other, card] = [
      await rig.insert(new VirtualHsm('DENK0100001')),
      await rig.insert(new VirtualHsm('DENK0100002'), 1),
    ];
    expect((await rig.failure('token init --label root --no-dkek')).code).toBe('TOKEN_AMBIGUOUS');
    const { checkValue } = await liveAsRoot(space, rig, '--token DENK0100002');
    expect(checkValue).toBe(createHash('sha256').update(card.dkek.value).digest('hex').slice(0, 16));
    expect(card.tries).toEqual({ user: 3, so: 15 });
    expect(other.pins.size).toBe(0);
  });
});
