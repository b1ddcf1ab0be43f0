/** A contactless storage card has no ATR, so the reader makes one up: PC/SC part 3 and its supplement. */
import { item, type TreeNode } from '../tree.js';
import { oneOf } from '../values.js';

/** The category, tag 4F, a length of 12, and the PC/SC workgroup's registered ID. */
const PREFIX = Buffer.from('804F0CA000000306', 'hex');

const standard = oneOf({
  0x00: 'not given',
  0x01: 'ISO 14443 A, part 1',
  0x02: 'ISO 14443 A, part 2',
  0x03: 'ISO 14443 A, part 3',
  0x05: 'ISO 14443 B, part 1',
  0x06: 'ISO 14443 B, part 2',
  0x07: 'ISO 14443 B, part 3',
  0x09: 'ISO 15693, part 1',
  0x0a: 'ISO 15693, part 2',
  0x0b: 'ISO 15693, part 3',
  0x0c: 'ISO 15693, part 4',
  0x0d: 'ISO 7816-10, I2C',
  0x0e: 'ISO 7816-10, extended I2C',
  0x0f: 'ISO 7816-10, 2-wire',
  0x10: 'ISO 7816-10, 3-wire',
  0x11: 'FeliCa',
  0x40: 'low frequency',
});

/** Runs of consecutive card names, each with the number of its first. */
const NAME_RUNS: readonly (readonly [first: number, ...names: string[]])[] = [
  [0x00, 'not given', 'MIFARE Classic 1K', 'MIFARE Classic 4K', 'MIFARE Ultralight', 'SLE55R'],
  [0x06, 'SR176', 'SRI X4K', 'AT88RF020', 'AT88SC0204CRF', 'AT88SC0808CRF', 'AT88SC1616CRF', 'AT88SC3216CRF'],
  [0x0d, 'AT88SC6416CRF', 'SRF55V10P', 'SRF55V02P', 'SRF55V10S', 'SRF55V02S', 'Tag-it', 'LRI512', 'ICODE SLI'],
  [0x15, 'TEMPSENS', 'I.CODE1', 'PicoPass 2K', 'PicoPass 2KS', 'PicoPass 16K', 'PicoPass 16KS', 'PicoPass 16K (8x2)'],
  [0x1c, 'PicoPass 16KS (8x2)', 'PicoPass 32KS (16+16)', 'PicoPass 32KS (16+8x2)', 'PicoPass 32KS (8x2+16)'],
  [0x20, 'PicoPass 32KS (8x2+8x2)', 'LRI64', 'I.CODE UID', 'I.CODE EPC', 'LRI12', 'LRI128', 'MIFARE Mini'],
  [0x27, 'my-d move', 'my-d NFC', 'my-d proximity 2', 'my-d proximity enhanced', 'my-d light', 'PJM Stack Tag'],
  [0x2d, 'PJM Item Tag', 'PJM Light', 'Jewel', 'Topaz', 'AT88SC0104CRF', 'AT88SC0404CRF', 'AT88RF01C', 'AT88RF04C'],
  [0x35, 'ICODE SL2', 'MIFARE Plus SL1 2K', 'MIFARE Plus SL1 4K', 'MIFARE Plus SL2 2K', 'MIFARE Plus SL2 4K'],
  [0x3a, 'MIFARE Ultralight C', 'FeliCa', 'MLX90129', 'MIFARE Ultralight EV1'],
];
const cardName = oneOf(
  Object.fromEntries(NAME_RUNS.flatMap(([first, ...names]) => names.map((name, index) => [first + index, name]))),
);

/** `undefined` if these are the historical bytes of another kind of card. */
export function describeStorageCard(historical: Buffer): TreeNode[] | undefined {
  if (historical.length !== 15 || !historical.subarray(0, PREFIX.length).equals(PREFIX)) return undefined;
  const [kind, name] = [historical.subarray(8, 9), historical.subarray(9, 11)];
  return [
    item('Category', 'storage card, as PC/SC part 3 describes it', PREFIX),
    item('Standard', standard(kind), kind),
    item('Card name', cardName(name), name),
    item('Reserved', undefined, historical.subarray(11)),
  ];
}
