/** An OpenPGP card, version 2.1, with three RSA keys. As from the factory, each signature needs the PIN again. */
import { randomBytes } from 'node:crypto';
import { tlv } from '../../src/formats/der.js';
import { newRsaKey, rawRsa } from './card-keys.js';

const hex = (text) => Buffer.from(text, 'hex');
const AID = hex('d2760001240102010005000012340000');
const HISTORY = hex('0031c573c00140059000');
const ok = (data) => ({ status: 0x9000, data });

export function virtualOpenPgp({ pin, adminPin }) {
  const keys = { 0xb6: newRsaKey(2048), 0xb8: newRsaKey(2048), 0xa4: newRsaKey(2048) };
  const user = { value: Buffer.from(pin), tries: 3 };
  const pins = { 0x81: user, 0x82: user, 0x83: { value: Buffer.from(adminPin), tries: 3 } };
  const [verified, fingerprints] = [new Set(), randomBytes(60)];
  const status = () => Buffer.of(0, 32, 32, 32, user.tries, 0, pins[0x83].tries);
  const application = () =>
    Buffer.concat([
      tlv(0x4f, AID),
      tlv(0x5f52, HISTORY),
      tlv(
        0x73,
        tlv(0xc0, hex('7c000800080008000800')),
        ...[0xc1, 0xc2, 0xc3].map((tag) => tlv(tag, hex('010800002000'))),
        tlv(0xc4, status()),
        tlv(0xc5, fingerprints),
      ),
    ]);
  const check = (reference, value) => {
    const own = pins[reference];
    if (own.tries === 0) return { status: 0x6983 };
    own.tries = value.equals(own.value) ? 3 : own.tries - 1;
    return own.tries === 3 ? undefined : { status: 0x6982 };
  };
  const sign = (reference, key, data) => {
    if (!verified.has(reference)) return { status: 0x6982 };
    verified.delete(0x81);
    return ok(rawRsa(key, Buffer.concat([hex('0001'), Buffer.alloc(253 - data.length, 0xff), hex('00'), data])));
  };
  const commands = {
    0xa4: ({ p1, data }) => (p1 === 4 && AID.subarray(0, data.length).equals(data) ? ok() : { status: 0x6a82 }),
    0xca({ p1, p2 }) {
      const objects = {
        0x4f: AID,
        0x5f52: HISTORY,
        0x6e: application(),
        0xc4: status(),
        0x65: tlv(0x5f2d, Buffer.from('en')),
      };
      return ok(objects[(p1 << 8) | p2]);
    },
    0x47: ({ data }) => ok(tlv(0x7f49, tlv(0x81, keys[data[0]].modulus), tlv(0x82, keys[data[0]].exponent))),
    0x20: ({ p2, data }) => (data.length === 0 ? { status: 0x6700 } : (check(p2, data) ?? (verified.add(p2), ok()))),
    0x24({ p2, data }) {
      const { length } = pins[p2].value;
      return check(p2, data.subarray(0, length)) ?? ((pins[p2].value = data.subarray(length)), ok());
    },
    0x2a: ({ data }) => sign(0x81, keys[0xb6], data),
    0x88: ({ data }) => sign(0x82, keys[0xa4], data),
  };
  return {
    atr: hex('3bda18ff81b1fe751f030031c573c001400090000c'),
    user,
    reset: () => verified.clear(),
    respond: (command) => commands[command.ins]?.(command) ?? { status: 0x6d00 },
  };
}
