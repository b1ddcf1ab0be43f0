/**
 * A SmartCard-HSM, complete enough for opensc-pkcs11.so and sc-hsm-tool. It is strict where the real card is: it
 * checks the SO PIN, counts tries, wraps nothing without a whole DKEK, never shortens a file, and can be full.
 */
import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';
import { cmac } from '@noble/ciphers/aes.js';
import { tlv, tlvOf } from '../../src/formats/der.js';
import { CURVES } from '../../src/formats/key-type.js';
import { readTlvs } from '../../src/formats/tlv.js';
import { bytesOf, newEcKey, newRsaKey, numberOf, power, rawRsa, sharedPoint, signHash } from './card-keys.js';

const hex = (text) => Buffer.from(text, 'hex');
const word = (value) => Buffer.of(value >> 8, value & 0xff);
const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest();
const fieldsOf = (bytes) => new Map(readTlvs(bytes).map(({ tag, value }) => [tag, value]));
const AID = hex('e82b0601040181c31f0201');
const ALGORITHMS = { rsa: hex('04007f00070202020102'), ec: hex('04007f00070202020203') };
const [USER, SO, KEY] = [0x81, 0x88, 0xcc00];
const EC_FIELDS = ['a', 'b', 'prime', 'order', 'generator', 'd', 'point'];

class Refusal extends Error {
  constructor(status) {
    super(status.toString(16));
    this.status = status;
  }
}

function demand(condition, status) {
  if (!condition) throw new Refusal(status);
  return condition;
}

const curveOf = (order) =>
  demand(
    CURVES.find(({ orderPrefix }) => order.toString('hex').startsWith(orderPrefix)),
    0x6a80,
  ).name;

export class VirtualHsm {
  atr = hex('3bfe1800008131fe458031815448534d31738021408107fa');
  files = new Map();
  keys = new Map();
  pins = new Map();
  dkek = { shares: 0, missing: 0 };
  capacity = 76 * 1024;
  /** The instruction of every command that it has got. */
  instructions = [];
  /** Called before each command. What it returns is the answer. */
  intercept = () => undefined;

  constructor(serial = 'DENK0100001') {
    this.serial = serial;
    this.deviceCertificate = this.certificate([tlv(6, ALGORITHMS.ec), tlv(0x86, newEcKey('brainpoolP256r1').point)]);
  }

  /** As sc-hsm-tool leaves it, without the wait for a share's password. `dkek` is the key itself. */
  initialized({ label, pin, soPin, dkek }) {
    this.pins
      .set(USER, { value: Buffer.from(pin), tries: 3, limit: 3 })
      .set(SO, { value: hex(soPin), tries: 15, limit: 15 });
    if (label) this.files.set(0x2f03, tlv(0x30, hex('020100'), tlv(0x80, Buffer.from(label)), hex('03020520')));
    if (dkek) this.dkek = { shares: 1, missing: 0, value: dkek };
    return this;
  }

  get tries() {
    return { user: this.pins.get(USER)?.tries, so: this.pins.get(SO)?.tries };
  }

  get used() {
    return [...this.files.values()].reduce((sum, { length }) => sum + length, 300 * this.keys.size);
  }

  reset() {
    this.isSelected = this.isVerified = false;
  }

  async respond(command) {
    this.instructions.push(command.ins);
    const handler = {
      0xa4: this.select,
      0xb1: this.read,
      0xd7: this.write,
      0xe4: this.delete,
      0x58: this.list,
      0x20: this.verify,
      0x24: this.change,
      0x2c: this.resetPin,
      0x50: this.initialize,
      0x52: this.importShare,
      0x46: this.generate,
      0x68: this.sign,
      0x62: this.decipher,
      0x72: this.wrap,
      0x74: this.unwrap,
      0x84: ({ le }) => randomBytes(le),
    }[command.ins];
    try {
      demand(handler && (this.isSelected || command.ins === 0xa4), 0x6d00);
      return (await this.intercept(command)) ?? { status: 0x9000, data: handler.call(this, command) };
    } catch (error) {
      if (error instanceof Refusal) return { status: error.status };
      throw error;
    }
  }

  certificate(publicKey) {
    const holder = Buffer.from(`${this.serial}00000`);
    const body = tlv(
      0x7f4e,
      tlv(0x5f29, hex('00')),
      tlv(0x42, Buffer.from('UTCA00001')),
      tlvOf(0x7f49, publicKey),
      tlv(0x5f20, holder),
    );
    return tlv(0x7f21, body, tlv(0x5f37, randomBytes(64)));
  }

  content(id) {
    return demand(id === 0x2f02 ? this.deviceCertificate : this.files.get(id), 0x6a82);
  }

  select({ p1, data }) {
    if (p1 === 4) {
      demand(data.equals(AID), 0x6a82);
      Object.assign(this, { isSelected: true, isVerified: false });
      return tlv(0x6f, tlv(0x82, hex('78')), tlv(0x85, hex('0001050304')));
    }
    const id = demand(this.isSelected && data.length === 2 && data.readUInt16BE(), 0x6a82);
    const size = this.keys.has(id - KEY) ? 0 : this.content(id).length;
    this.current = id;
    return tlv(0x62, tlv(0x80, word(size)), tlv(0x82, hex('01')), tlv(0x83, data));
  }

  read({ p1, p2, data, le }) {
    this.current = (p1 << 8) | p2 || this.current;
    demand(this.isVerified || this.current >> 8 !== 0xcd, 0x6982);
    return this.content(this.current).subarray(fieldsOf(data).get(0x54).readUInt16BE()).subarray(0, le);
  }

  write({ p1, p2, data }) {
    demand(this.isVerified, 0x6982);
    const [id, fields] = [(p1 << 8) | p2 || this.current, fieldsOf(data)];
    const [old, offset, part] = [
      this.files.get(id) ?? Buffer.alloc(0),
      fields.get(0x54).readUInt16BE(),
      fields.get(0x53),
    ];
    demand(offset <= old.length, 0x6b00);
    const content = Buffer.concat([old.subarray(0, offset), part, old.subarray(offset + part.length)]);
    demand(this.used + content.length - old.length <= this.capacity, 0x6a84);
    this.files.set((this.current = id), content);
  }

  delete({ data }) {
    demand(this.isVerified, 0x6982);
    demand(this.files.delete(data.readUInt16BE()) || this.keys.delete(data.readUInt16BE() - KEY), 0x6a82);
  }

  list() {
    return Buffer.concat(
      [0x2f02, KEY, ...this.files.keys(), ...[...this.keys.keys()].map((key) => KEY + key)].map(word),
    );
  }

  check(reference, value) {
    const pin = demand(this.pins.get(reference), reference === USER ? 0x6984 : 0x6a88);
    demand(pin.tries > 0, 0x6983);
    if (value.length > 0) pin.tries = value.equals(pin.value) ? pin.limit : pin.tries - 1;
    demand(value.equals(pin.value), pin.tries > 0 ? 0x63c0 + pin.tries : 0x6983);
    return pin;
  }

  verify({ p2, data }) {
    if (p2 === USER && data.length === 0 && this.isVerified) return;
    if (p2 === USER) this.isVerified = false;
    demand(p2 === USER || data.length === 0, 0x6a86);
    this.check(p2, data);
    this.isVerified = true;
  }

  change({ p2, data }) {
    const { length } = demand(this.pins.get(p2), 0x6a88).value;
    this.check(p2, data.subarray(0, length)).value = data.subarray(length);
  }

  resetPin({ data }) {
    this.check(SO, data.subarray(0, 8));
    const pin = this.pins.get(USER);
    Object.assign(pin, { value: data.subarray(8), tries: pin.limit });
  }

  initialize({ data }) {
    const fields = fieldsOf(demand(data.length > 0 && data, 0x6700));
    const [pin, soPin, [tries], [shares] = [0]] = [0x81, 0x82, 0x91, 0x92].map((tag) => fields.get(tag));
    demand(pin.length >= 6 && pin.length <= 16 && soPin.length === 8 && tries <= 10, 0x6a80);
    if (this.pins.has(SO)) this.check(SO, soPin);
    this.pins.set(USER, { value: pin, tries, limit: tries }).set(SO, { value: soPin, tries: 15, limit: 15 });
    Object.assign(this, { files: new Map(), keys: new Map(), isVerified: false });
    this.dkek = { shares, missing: shares, value: Buffer.alloc(32) };
  }

  importShare({ data }) {
    const { dkek } = this;
    demand(dkek.shares > 0, 0x6d00);
    if (data.length > 0) {
      demand(dkek.missing > 0 && data.length === 32, 0x6985);
      dkek.value = dkek.value.map((byte, index) => byte ^ data[index]);
      dkek.missing--;
    }
    return Buffer.concat([
      Buffer.of(dkek.shares, dkek.missing),
      dkek.missing ? Buffer.alloc(8) : sha256(dkek.value).subarray(0, 8),
    ]);
  }

  store(reference, key) {
    demand(this.isVerified, 0x6982);
    demand(reference > 0 && !this.keys.has(reference) && this.dkek.missing === 0, 0x6985);
    demand(this.used + 300 <= this.capacity, 0x6a84);
    this.keys.set(reference, key);
    return key;
  }

  generate({ p1, data }) {
    const wanted = fieldsOf(fieldsOf(data).get(0x7f49));
    const [prime, a, b, generator, order, , cofactor] = [1, 2, 3, 4, 5, 6, 7].map((number) =>
      wanted.get(0x80 + number),
    );
    const key = this.store(
      p1,
      order
        ? { prime, a, b, generator, order, ...newEcKey(curveOf(order)) }
        : newRsaKey(Number(numberOf(wanted.get(2)))),
    );
    const numbers = order ? [prime, a, b, generator, order, key.point, cofactor] : [key.modulus, key.exponent];
    const request = this.certificate([
      tlv(6, wanted.get(6)),
      ...numbers.map((number, index) => tlv(0x81 + index, number)),
    ]);
    return tlv(0x67, request, tlv(0x42, Buffer.from(`${this.serial}00000`)), tlv(0x5f37, randomBytes(64)));
  }

  key(reference) {
    demand(this.isVerified, 0x6982);
    return demand(this.keys.get(reference), 0x6a88);
  }

  sign({ p1, p2, data }) {
    const key = this.key(p1);
    if (key.curve) return signHash(key, demand(p2 === 0x70 && data, 0x6a86));
    return rawRsa(key, p2 === 0x40 ? pssBlock(data, key.modulus.length) : demand(p2 === 0x20 && data, 0x6a86));
  }

  decipher({ p1, data }) {
    const key = this.key(p1);
    return key.curve ? sharedPoint(key, data) : rawRsa(key, data);
  }

  wrappingKeys() {
    const { shares, missing, value } = this.dkek;
    demand(shares > 0, 0x6d00);
    demand(missing === 0, 0x6985);
    return {
      check: sha256(value).subarray(0, 8),
      cipher: ['aes-256-cbc', sha256(value, hex('00000001')), Buffer.alloc(16)],
      mac: sha256(value, hex('00000002')),
    };
  }

  wrap({ p1 }) {
    const [key, { check, cipher, mac }] = [this.key(p1), this.wrappingKeys()];
    const fields = (key.curve ? EC_FIELDS : ['d', 'modulus', 'exponent']).flatMap((name) => [
      word(key[name].length),
      key[name],
    ]);
    const plain = Buffer.concat([randomBytes(8), word(8 * (key.prime ?? key.modulus).length), ...fields, hex('80')]);
    const encrypted = createCipheriv(...cipher).update(Buffer.concat([plain, Buffer.alloc(-plain.length & 15)]));
    const body = Buffer.concat([
      check,
      Buffer.of(key.curve ? 12 : 5),
      word(10),
      ALGORITHMS[key.curve ? 'ec' : 'rsa'],
      Buffer.alloc(6),
      encrypted,
    ]);
    return Buffer.concat([body, cmac(body, mac)]);
  }

  unwrap({ p1, data }) {
    const [{ check, cipher, mac }, body] = [this.wrappingKeys(), data.subarray(0, -16)];
    demand(body.subarray(0, 8).equals(check) && data.subarray(-16).equals(cmac(body, mac)), 0x6a80);
    let rest = createDecipheriv(...cipher)
      .setAutoPadding(false)
      .update(body.subarray(27))
      .subarray(10);
    const names = {
      12: EC_FIELDS,
      5: ['d', 'modulus', 'exponent'],
      6: ['dp', 'dq', 'p', 'qInverse', 'q', 'modulus', 'exponent'],
    }[body[8]];
    const key = {};
    for (const name of names)
      [key[name], rest] = [rest.subarray(2, 2 + rest.readUInt16BE()), rest.subarray(2 + rest.readUInt16BE())];
    if (key.order) key.curve = curveOf(key.order);
    this.store(p1, key.p ? { ...key, d: privateExponent(key) } : key);
  }
}

/** From the primes, after checking the numbers that a real card would compute with. */
function privateExponent(key) {
  const [p, q, e, dp, dq, qInverse] = ['p', 'q', 'exponent', 'dp', 'dq', 'qInverse'].map((name) => numberOf(key[name]));
  const order = (p - 1n) * (q - 1n);
  const d = (order * (e - power(order, e - 2n, e)) + 1n) / e;
  demand(d % (p - 1n) === dp && d % (q - 1n) === dq && (qInverse * q) % p === 1n, 0x6a80);
  return bytesOf(d, key.modulus.length);
}

/** RFC 8017 9.1.1, with a salt as long as the hash. */
function pssBlock(digest, size) {
  const hash = (...parts) =>
    createHash(`sha${8 * digest.length}`)
      .update(Buffer.concat(parts))
      .digest();
  const salt = randomBytes(digest.length);
  const seal = hash(Buffer.alloc(8), digest, salt);
  const mask = Buffer.concat(Array.from({ length: 16 }, (_, counter) => hash(seal, Buffer.of(0, 0, 0, counter))));
  const block = Buffer.concat([Buffer.alloc(size - 2 * seal.length - 2), hex('01'), salt]).map(
    (byte, index) => byte ^ mask[index],
  );
  block[0] &= 0x7f;
  return Buffer.concat([block, seal, hex('bc')]);
}
