import { beforeAll, expect, it } from 'vitest';
import { withCard } from '../../src/index.js';
import { cardRig, describeWithReaders, READERS } from '../support/card-rig.js';
import { workspace } from '../support/workspace.js';

const echoCard = (atr = '3b80800101') => ({
  atr: Buffer.from(atr, 'hex'),
  respond: ({ data }) => ({ data, status: 0x9000 }),
});

it('says that pcscd is not running, and exits', () => {
  expect(workspace().failure('card readers')).toMatchObject({
    status: 1,
    code: 'PCSC_UNAVAILABLE',
    hint: expect.stringContaining('pcscd'),
  });
});

describeWithReaders('no reader', () => {
  it('is an empty list, and an error where a card is needed', async () => {
    const rig = await cardRig(workspace(), { readers: false });
    expect(await rig.json('card readers')).toEqual([]);
    expect((await rig.failure('card analyze')).code).toBe('READER_NOT_FOUND');
    await rig.stop();
  });
});

describeWithReaders('two readers', () => {
  let rig;
  beforeAll(async () => {
    rig = await cardRig(workspace());
  });

  it('waits for a card, and shows it to us and to OpenSC', async () => {
    const waiting = rig.json('card wait');
    await rig.insert(echoCard());
    expect(await waiting).toMatchObject({ name: READERS[0] });
    expect(await rig.json('card readers')).toMatchObject([
      { number: 0, name: READERS[0], card: 'present', atr: '3b80800101' },
      { number: 1, name: READERS[1], card: 'absent', atr: null },
    ]);
    expect(await rig.tool('opensc-tool --atr')).toContain('3b:80:80:01:01');
  });

  it('chains, fetches and sends extended lengths', async () => {
    const data = Buffer.alloc(1000, 7);
    for (const extended of [false, true]) {
      expect(
        await withCard({}, (card) => card.send({ cla: 0, ins: 1, p1: 0, p2: 0, data, le: 256, extended })),
      ).toEqual({ data, status: 0x9000 });
    }
  });

  it('chooses by number, name or ATR, and never guesses', async () => {
    await rig.insert(echoCard('3b8180018080'), 1);
    for (const reader of ['1', '00 01', '3B:81:80:01:80:80'])
      expect(await withCard({ reader }, (card) => card.reader)).toBe(READERS[1]);
    await expect(withCard({}, () => {})).rejects.toMatchObject({ code: 'READER_AMBIGUOUS' });
    await rig.pull(1);
  });

  it('ends with a clear error when the card is pulled in the middle of a command', async () => {
    await rig.insert({ ...echoCard(), respond: () => (rig.pull().catch(() => {}), { status: 0x9000 }) });
    expect((await rig.failure('card analyze')).code).toMatch(/^CARD_/);
  });
});
