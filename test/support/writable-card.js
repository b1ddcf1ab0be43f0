/** A card with files, records and PINs that real OpenSC drives as a MyEID. It keeps PINs, but no access rules. */
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { tlv } from '../../src/formats/der.js';
import { readTlv } from '../../src/formats/tlv.js';

const ok = (data) => ({ data, status: 0x9000 });
const refuse = (status) => ({ status });
const hex = (text) => Buffer.from(text, 'hex');
const PKCS15_AID = 'a000000063504b43532d3135';

export class WritableCard {
  atr = hex('3b8580014d7945494478');
  /** By path in hex: `{ kind, size, content | records, name }`. */
  files = new Map();
  pins = new Map();
  objects = new Map();
  isActive = false;

  constructor() {
    this.format();
  }

  format() {
    this.files = new Map([
      ['3f00', { kind: 0x38, size: 0x7fff }],
      ['3f005015', { kind: 0x38, size: 5000, name: hex(PKCS15_AID) }],
    ]);
    this.pins.clear();
    this.isActive = false;
    this.reset();
  }

  reset() {
    this.path = '3f00';
    for (const pin of this.pins.values()) pin.isVerified = false;
  }

  /** What is left on the card, for comparing two runs. */
  get state() {
    const files = [...this.files].map(([path, { kind, size, content, records }]) => [
      path,
      kind,
      size,
      content,
      records,
    ]);
    return {
      files,
      objects: [...this.objects],
      pins: [...this.pins].map(([reference, { value, tries }]) => [reference, value, tries]),
    };
  }

  get directory() {
    return this.files.get(this.path).kind === 0x38 ? this.path : this.path.slice(0, -4);
  }

  respond({ ins, p1, p2, data, le }) {
    const [file, offset] = [this.files.get(this.path), (p1 << 8) | p2];
    switch (ins) {
      case 0xa4:
        return this.select(p1, data.toString('hex'));
      case 0xb0:
        return file.content
          ? offset > file.size
            ? refuse(0x6b00)
            : ok(file.content.subarray(offset, offset + le))
          : refuse(0x6981);
      case 0xd6:
        return offset + data.length > file.content.length ? refuse(0x6700) : (data.copy(file.content, offset), ok());
      case 0xb2:
        return file.records?.[p1 - 1] ? ok(file.records[p1 - 1]) : refuse(0x6a83);
      case 0xdc:
        return ((file.records[p1 - 1] = Buffer.from(data)), ok());
      case 0xe0:
        return this.create(readTlv(data).value);
      case 0xe4: {
        const gone = this.path;
        this.path = gone.slice(0, -4);
        for (const path of [...this.files.keys()]) if (path.startsWith(gone)) this.files.delete(path);
        return ok();
      }
      case 0xca:
        return this.getData(offset, file);
      case 0xda:
        return this.putData(offset, data);
      case 0x20:
      case 0x24:
      case 0x2c:
        return this.pinCommand(ins, this.pins.get(p2), data);
      case 0x46:
        file.modulus = Buffer.from(
          generateKeyPairSync('rsa', { modulusLength: file.size }).publicKey.export({ format: 'jwk' }).n,
          'base64url',
        );
        return ok();
      case 0x44:
        return ((this.isActive = true), ok());
      case 0x84:
        return ok(randomBytes(le));
      default:
        return refuse(0x6d00);
    }
  }

  select(p1, given) {
    const byName = [...this.files].find(([, { name }]) => name?.toString('hex') === given)?.[0];
    const path =
      p1 === 4 ? byName : given === '3f00' || given === '' ? '3f00' : (p1 === 8 ? '3f00' : this.directory) + given;
    const file = this.files.get(path);
    if (!file) return refuse(0x6a82);
    this.path = path;
    const fields = [
      tlv(file.kind === 0x38 ? 0x81 : 0x80, Buffer.of(file.size >> 8, file.size & 0xff)),
      tlv(0x82, Buffer.of(file.kind)),
      tlv(0x83, hex(path.slice(-4))),
      file.name && tlv(0x84, file.name),
      tlv(0x86, hex('000fff')),
      tlv(0x8a, Buffer.of(this.isActive ? 7 : 1)),
    ];
    return ok(tlv(0x6f, ...fields));
  }

  create(template) {
    const fields = new Map();
    // OpenSC pads the template of a named directory with two zero bytes.
    for (let offset = 0; template[offset]; offset = readTlv(template, offset).end)
      fields.set(template[offset], readTlv(template, offset).value);
    const [kind, size] = [fields.get(0x82)[0], (fields.get(0x80) ?? fields.get(0x81)).readUInt16BE()];
    const path = this.directory + fields.get(0x83).toString('hex');
    if (this.files.has(path)) return refuse(0x6a89);
    this.files.set(path, { kind, size, name: fields.get(0x84), content: kind === 1 ? Buffer.alloc(size) : undefined });
    this.path = path;
    return ok();
  }

  getData(tag, file) {
    const inside = [...this.files.keys()].filter((path) => path.slice(0, -4) === this.directory);
    const answers = {
      0x1a0: () => Buffer.concat([Buffer.from('MyEID'), hex('030303001122334455667788990001')]),
      0x1a1: () => hex(inside.map((path) => path.slice(-4)).join('')),
      0x101: () => file.modulus,
    };
    const data = answers[tag]?.() ?? this.objects.get(tag);
    return data ? ok(data) : refuse(0x6a88);
  }

  putData(tag, data) {
    if (tag === 0x1e0) this.format();
    else if (tag > 0x100 && tag < 0x10f)
      this.pins.set(tag & 0xff, {
        value: data.subarray(0, 8),
        puk: data.subarray(8, 16),
        tries: data[16],
        limit: data[16],
      });
    else this.objects.set(tag, Buffer.from(data));
    return ok();
  }

  pinCommand(ins, pin, data) {
    if (!pin) return refuse(0x6a88);
    if (ins === 0x2c && !data.subarray(0, 8).equals(pin.puk)) return refuse(0x63c9);
    if (ins !== 0x2c && pin.tries === 0) return refuse(0x6983);
    if (data.length === 0) return refuse(pin.isVerified ? 0x9000 : 0x63c0 + pin.tries);
    if (ins !== 0x2c && !data.subarray(0, 8).equals(pin.value)) return refuse(0x63c0 + --pin.tries);
    Object.assign(pin, { tries: pin.limit, isVerified: true }, ins !== 0x20 && { value: data.subarray(8, 16) });
    return ok();
  }
}
