import { expect, it } from 'vitest';
import { channelOver } from '../../src/card/channel.js';
import { cardFileReader, describeStatus, readPkcs15, virtualChannel } from '../../src/index.js';
import { WritableCard } from '../support/writable-card.js';

/** A card that no real one should be: it gives these answers in turn, and the last for ever. */
function scripted(...answers) {
  const sent = [];
  const transmit = async (command) =>
    Buffer.from(answers[Math.min(sent.push(command.toString('hex')), answers.length) - 1], 'hex');
  return { sent, card: channelOver({ reader: '', atr: Buffer.from('3b00', 'hex'), protocol: 'T=0', transmit }) };
}
const READ = { cla: 0, ins: 0xb0, p1: 0, p2: 0, le: 256 };

it('asks again with the length that 6Cxx gives, and joins what 61xx announces', async () => {
  const { sent, card } = scripted('6c02', 'aabb6101', 'cc9000');
  expect((await card.send(READ)).data.toString('hex')).toBe('aabbcc');
  expect(sent).toEqual(['00b0000000', '00b0000002', '00c0000001']);
});

it('never sends a PIN twice', async () => {
  const { sent, card } = scripted('6c04');
  await card.send({ cla: 0, ins: 0x20, p1: 0, p2: 1, data: Buffer.from('1234') });
  expect(sent).toHaveLength(1);
});

it.each(['6101', 'aa6101'])('gives up on a card that answers %s for ever', async (answer) => {
  await expect(scripted(answer).card.send(READ)).rejects.toThrow(/never finishes/);
});

it('says what a status word means', () => {
  expect([0x63c2, 0x6a82].map(describeStatus)).toEqual([
    'not verified; 2 tries are left',
    expect.stringMatching(/file.*not found/),
  ]);
});

it('refuses a directory that points at itself', async () => {
  const card = new WritableCard();
  for (const [id, bytes] of [
    ['5031', 'a006300404025031'],
    ['5032', '3006020100030100'],
  ]) {
    card.files.set(`3f005015${id}`, { kind: 1, size: 8, content: Buffer.from(bytes, 'hex') });
  }
  await expect(readPkcs15(cardFileReader(virtualChannel(card)))).rejects.toThrow(/ODF points at itself/);
});
