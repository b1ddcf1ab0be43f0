import { beforeAll, expect, it } from 'vitest';
import { withCard } from '../../src/index.js';
import { cardRig, describeWithReaders, READERS } from '../support/card-rig.js';
import { workspace } from '../support/workspace.js';

const echoCard = (atr = '3b80800101') => ({
  atr: Buffer.from(atr, 'hex'),
  respond: ({ data }) => ({ data, status: 0x9000 }),
});

describeWithReaders('two readers', () => {
  let rig;
  beforeAll(async () => {
    rig = await cardRig(workspace());
  });

  it('shows a card to us and to OpenSC', async () => {
    await rig.insert(echoCard());
    expect(await rig.json('card readers')).toMatchObject([
      { number: 0, name: READERS[0], card: 'present', atr: '3b80800101' },
      { number: 1, name: READERS[1], card: 'absent', atr: null },
    ]);
    expect(await rig.tool('opensc-tool --atr')).toContain('3b:80:80:01:01');
    const data = Buffer.alloc(1000, 7);
    const answer = await withCard({}, (card) => card.send({ cla: 0, ins: 1, p1: 0, p2: 0, data, le: 256 }));
    expect(answer).toEqual({ data, status: 0x9000 });
    await rig.pull();
  });
});
