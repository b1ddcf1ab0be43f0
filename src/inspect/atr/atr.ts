/** The answer to reset of ISO 7816-3, section 8. */
import { TokensmithError } from '../../errors.js';
import { counted } from '../../formats/text.js';
import { hex, item, type TreeNode } from '../tree.js';
import { describeHistoricalBytes } from './historical-bytes.js';

const MAX_ATR_BYTES = 33;
const CONVENTIONS: Record<number, string> = { 0x3b: 'direct', 0x3f: 'inverse' };
/** Tables 7 and 8, where 0 is a reserved value. */
const CLOCK_DIVISORS = [372, 372, 558, 744, 1116, 1488, 1860, 0, 0, 512, 768, 1024, 1536, 2048, 0, 0];
const MAX_MEGAHERTZ = [4, 5, 6, 8, 12, 16, 20, 0, 0, 5, 7.5, 10, 15, 20, 0, 0];
const RATE_FACTORS = [0, 1, 2, 4, 8, 16, 32, 64, 12, 20, 0, 0, 0, 0, 0, 0];
/** Not a protocol: it announces bytes that hold for all. */
const GLOBAL = 15;

type Meaning = [label: string, value?: string];

function speed(byte: number): string {
  const [fi, di] = [CLOCK_DIVISORS[byte >> 4], RATE_FACTORS[byte & 0x0f]];
  if (!fi || !di) return 'a reserved value';
  return `Fi ${fi}, Di ${di}: ${Math.floor((4e6 * di) / fi)} bit/s at 4 MHz; at most ${MAX_MEGAHERTZ[byte >> 4] ?? 0} MHz`;
}

function supply(byte: number): string {
  const classes = ['5 V', '3 V', '1.8 V'].filter((_, bit) => byte & (1 << bit));
  const stop = ['no clock stop', 'clock stops low', 'clock stops high', 'clock stops in either state'][byte >> 6];
  return [...classes, stop].join(', ');
}

/** The first two groups have fixed meanings. Later ones belong to the protocol that was named last. */
function meaningOf(name: string, byte: number, protocol: number, isFirstOfProtocol: boolean): Meaning {
  const [high, low] = [byte >> 4, byte & 0x0f];
  const fixed: Record<string, Meaning> = {
    TA1: ['Speed', speed(byte)],
    TB1: ['Programming voltage', byte === 0 ? 'not connected' : 'deprecated'],
    TC1: ['Extra guard time', byte === 0xff ? 'the least possible' : `${byte} etu`],
    TA2: ['Specific mode', `T=${low}, ${byte & 0x80 ? 'fixed' : 'can be changed'}`],
    TB2: ['Programming voltage', 'deprecated'],
    TC2: ['Waiting time for T=0', `WI ${byte}`],
  };
  const ofProtocol: Record<string, Meaning> = {
    'TA T=1': ['Largest block', counted(byte, 'byte')],
    'TB T=1': ['Waiting times', `BWI ${high}, CWI ${low}`],
    'TC T=1': ['Error detection', byte & 1 ? 'CRC' : 'LRC'],
    'TA T=15': ['Supply', supply(byte)],
    'TB T=15': ['Use of contact C6'],
  };
  const later = isFirstOfProtocol ? ofProtocol[`${name.slice(0, 2)} T=${protocol}`] : undefined;
  return fixed[name] ?? later ?? ['Interface byte'];
}

function notAnAtr(problem: string): TokensmithError {
  return new TokensmithError('INVALID_INPUT', `This is not a whole ATR: ${problem}`, {
    hint: '`tokensmith card readers` shows the ATR of each card.',
  });
}

/** Explains each byte of an ATR. A wrong checksum is reported in the tree, since real cards have them. */
export function decodeAtr(atr: Buffer): TreeNode {
  if (atr.length > MAX_ATR_BYTES) throw notAnAtr(`it has ${atr.length} bytes, and the limit is ${MAX_ATR_BYTES}`);
  let offset = 0;
  const take = (count: number, what: string): Buffer => {
    if (offset + count > atr.length) throw notAnAtr(`it ends after ${counted(atr.length, 'byte')}, without ${what}`);
    return atr.subarray(offset, (offset += count));
  };
  const children: TreeNode[] = [];
  const next = (id: string, explain: (byte: number) => Meaning): number => {
    const byte = take(1, id).readUInt8();
    const [label, value] = explain(byte);
    children.push({ ...item(label, value, byte), id });
    return byte;
  };

  const start = next('TS', (byte) => ['Convention', CONVENTIONS[byte]]);
  if (!CONVENTIONS[start]) throw notAnAtr(`it starts with ${hex(start)}, not with 3B or 3F`);
  const format = next('T0', (byte) => ['Format', counted(byte & 0x0f, 'historical byte')]);
  const named: number[] = [];
  for (let group = 1, indicator = format; ; group++) {
    const protocol = indicator & 0x0f;
    const isFirst = named.indexOf(protocol, 1) === named.length - 1;
    ['TA', 'TB', 'TC'].forEach((letters, bit) => {
      const name = `${letters}${group}`;
      if (indicator & (0x10 << bit)) next(name, (byte) => meaningOf(name, byte, protocol, isFirst));
    });
    if (!(indicator & 0x80)) break;
    indicator = next(`TD${group}`, (byte) => ['Protocol', `T=${byte & 0x0f}`]);
    named.push(indicator & 0x0f);
  }
  if (format & 0x0f) children.push(describeHistoricalBytes(take(format & 0x0f, 'all its historical bytes')));

  // Only a card that speaks nothing but T=0 has no checksum.
  if (named.some((protocol) => protocol !== 0)) {
    const expected = atr.subarray(1, offset).reduce((sum, byte) => sum ^ byte, 0);
    const verdict = (byte: number): string => (byte === expected ? 'correct' : `wrong, should be ${hex(expected)}`);
    if (offset < atr.length) next('TCK', (byte) => ['Checksum', verdict(byte)]);
    else children.push({ ...item('Checksum', `missing, should be ${hex(expected)}`), id: 'TCK' });
  }
  if (offset < atr.length) children.push(item('Stray bytes', undefined, atr.subarray(offset)));

  const protocols = [...new Set(named.length > 0 ? named : [0])].filter((protocol) => protocol !== GLOBAL);
  const value = [hex(atr), ...protocols.map((protocol) => `T=${protocol}`)].join(', ');
  return { kind: 'atr', label: 'Answer to reset', raw: hex(atr), value, children };
}
