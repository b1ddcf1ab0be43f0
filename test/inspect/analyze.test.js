import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { tlv } from '../../src/formats/der.js';
import {
  analyzeCard,
  cardpeekXml,
  decodeAtr,
  loadAnalyzer,
  readSavedTree,
  savedTree,
  tlvTree,
  treeHtml,
  treeLines,
  virtualChannel,
} from '../../src/index.js';
import { addOpensslCertificate } from '../support/pki.js';
import { workspace } from '../support/workspace.js';

const hex = (text) => Buffer.from(text, 'hex');
const text = (nodes) => treeLines([nodes].flat(), { raw: true }).join('\n');
const PAN = '4761739001010119';

/** A card with one application, which answers from a table of "INS P1 P2 data" in hex. */
function cardWith(applications, sent = []) {
  let current;
  return virtualChannel({
    atr: hex('3b80800101'),
    respond({ cla, ins, p1, p2, data }) {
      const command = Buffer.of(ins, p1, p2, ...data).toString('hex');
      sent.push(command);
      if (cla !== 0) return { status: 0x6e00 };
      if (ins === 0xa4 && !(current = applications[data.toString('hex')])) return { status: 0x6a82 };
      const answer =
        ins === 0xa4 ? (current.select ?? hex('')) : (current?.[command] ?? (ins === 0xb2 ? 0x6a83 : 0x6a82));
      return typeof answer === 'number' ? { status: answer } : { data: answer, status: 0x9000 };
    },
  });
}

describe('EMV', () => {
  const applications = {
    [Buffer.from('1PAY.SYS.DDF01').toString('hex')]: { b2010c: tlv(0x70, tlv(0x61, tlv(0x4f, hex('a0000000031010')))) },
    a0000000031010: {
      b20114: tlv(
        0x70,
        tlv(0x5a, hex(PAN)),
        tlv(0x57, hex(`${PAN}d25122010f`)),
        tlv(0x5f20, Buffer.from('<b>A NAME FAR LONGER THAN TWENTY-SIX\x1b[2J')),
      ),
      b20214: hex(`70ff${PAN}`),
      ca9f17: hex('9f170103'),
    },
  };

  it('masks the number in every form, and sends nothing but reads', async () => {
    const sent = [];
    const tree = await analyzeCard(cardWith(applications, sent));
    expect(JSON.stringify(tree)).not.toContain(PAN.slice(0, 10));
    expect(text(tree)).toMatch(/Card number \(PAN\): \*{12}0119[^]*9F17 .*: 3/);
    expect(new Set(sent.map((command) => command.slice(0, 2)))).toEqual(new Set(['a4', 'b2', 'ca']));
    expect(text(await analyzeCard(cardWith(applications), { showCardNumbers: true }))).toContain(`(PAN): ${PAN}`);
  });

  it('shows a value whole that is longer than documented, and as text in every view', async () => {
    const tree = await analyzeCard(cardWith(applications));
    expect(text(tree)).toContain('<b>A NAME FAR LONGER THAN TWENTY-SIX\\x1b[2J');
    for (const page of [treeHtml([tree]), cardpeekXml([tree])])
      expect([page.includes('&lt;b&gt;A NAME'), page.includes('<b>'), page.includes('\x1b')]).toEqual([
        true,
        false,
        false,
      ]);
  });
});

it('reads an OpenPGP card and a PIV card', async () => {
  const space = workspace();
  const certificate = space.attempt(`openssl x509 -outform DER -in ${addOpensslCertificate(space, 'holder')}`).bytes;
  const card = cardWith({
    d27600012401: {
      ca006e: tlv(
        0x6e,
        tlv(0x4f, hex('d276000124010304000500001a2b0000')),
        tlv(0x73, tlv(0xc1, hex('010800002000')), tlv(0xc4, hex('007f7f7f020003'))),
      ),
      ca0065: tlv(0x5b, Buffer.from('Doe<<Jo')),
    },
    a00000030800001000: {
      200080: 0x63c3,
      cb3fff5c035fc102: tlv(0x53, tlv(0x30, Buffer.alloc(25, 0xd4)), tlv(0x35, Buffer.from('20301231'))),
      cb3fff5c035fc105: tlv(0x53, tlv(0x70, gzipSync(certificate)), tlv(0x71, hex('01'))),
      cb3fff5c035fc10c: 0x6982,
    },
  });
  const shown = text(await analyzeCard(card));
  for (const part of [
    'version 3.4, maker 0005, serial 00001A2B',
    'RSA 2048',
    'PIN 2, resetting code 0, admin PIN 3',
    'Doe, Jo',
    'PIN tries left: 3',
    'Expiry: 2030-12-31',
    '(9A): CN=holder',
    'Key history: Cannot read it',
  ])
    expect(shown).toContain(part);
});

it('reads a SIM, and presents a PIN only when it is given for that', async () => {
  const files = {
    '2fe2': hex('981032547698103254f6'),
    '6f07': hex('082943511032547698'),
    '6f3a': hex('416e6e610591442143f5ffffffffffffffff'),
  };
  let [current, verifications] = ['', 0];
  const card = virtualChannel({
    atr: hex('3b00'),
    respond({ cla, ins, data }) {
      if (cla !== 0xa0) return { status: 0x6e00 };
      if (ins === 0x20) return (verifications++, { status: 0x9000 });
      if (ins === 0xa4)
        return { status: files[(current = data.toString('hex'))] || /^[37]f/.test(current) ? 0x9f16 : 0x9404 };
      if (ins !== 0xc0)
        return current === '2fe2' || verifications > 0 ? { data: files[current], status: 0x9000 } : { status: 0x9804 };
      const size = files[current]?.length ?? 0;
      return {
        data: Buffer.alloc(22)
          .fill(size, 3, 4)
          .fill(current === '6f3a' ? 1 : 0, 13, 14)
          .fill(size, 14, 15)
          .fill(0x83, 18, 19),
        status: 0x9000,
      };
    },
  });
  expect(text(await analyzeCard(card))).toMatch(/3 tries left[^]*\(ICCID\): 8901234567890123456[^]*needs the PIN/);
  await expect(analyzeCard(card, { pin: '1234' })).rejects.toThrow(/needs --only/);
  expect(verifications).toBe(0);
  expect(text(await analyzeCard(card, { pin: '1234', only: ['gsm'] }))).toMatch(
    /\(IMSI\): 234150123456789[^]*Anna: \+4412345/,
  );
});

it("runs a user's analyzer, which cannot write or try a PIN", async () => {
  const source = `export default { name: 'mine', async analyze(card) {
    const failures = [0xd6, 0x20].map((ins) => card.send({ cla: 0, ins, p1: 0, p2: 0, data: Buffer.of(1) }).catch(({ message }) => message));
    return (await Promise.all(failures)).map((value) => ({ kind: 'item', label: 'Mine', value }));
  } };`;
  const [analyzer, sent] = [await loadAnalyzer(workspace().write('mine.mjs', source)), []];
  expect(text(await analyzeCard(cardWith({}, sent), { analyzers: [analyzer], only: ['mine'] }))).toMatch(
    /instruction D6 was not sent[^]*instruction 20 was not sent/,
  );
  expect(sent).toEqual([]);
});

it("saves a tree as JSON and as Cardpeek's XML, and opens both", () => {
  const nodes = JSON.parse(JSON.stringify(tlvTree(hex('6f0e8407a0000000031010a503500141'))));
  for (const saved of [JSON.stringify(savedTree(nodes)), cardpeekXml(nodes)])
    expect(readSavedTree(Buffer.from(saved))).toEqual(nodes);
  expect(text(nodes)).toMatch(/Visa[^]*label: A/i);
  expect(() => readSavedTree(Buffer.from(`<cardpeek>${'<node>'.repeat(500)}`))).toThrow(/nested more than/);
  expect(() => readSavedTree(Buffer.from('<!DOCTYPE x [<!ENTITY e SYSTEM "file">]><cardpeek>&e;</cardpeek>'))).toThrow(
    /XML is damaged/,
  );
});

it('decodes the ATRs of a contact card and of a storage card', () => {
  expect(text(decodeAtr(hex('3bde18ff8191fe1fc38031815448534d3173802140810792')))).toMatch(/T=1[^]*extended/i);
  expect(workspace().ok('card atr 3B 8F 80 01 80 4F 0C A0 00 00 03 06 03 00 01 00 00 00 00 6A').stdout).toMatch(
    /14443.*A[^]*MIFARE.*1K/i,
  );
});

it('refuses TLV that is cut short or absurdly deep', () => {
  expect(() => tlvTree(hex('6f058401'))).toThrow(/truncated/);
  expect(() => tlvTree(Array.from({ length: 5000 }).reduce((inner) => tlv(0x70, inner), hex('')))).toThrow(
    /nested more than/,
  );
});
