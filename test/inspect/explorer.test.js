import { beforeAll, describe, expect, it } from 'vitest';
import { Explorer, virtualChannel } from '../../src/index.js';
import { cardRig, describeWithReaders } from '../support/card-rig.js';
import { addOpensslCertificate } from '../support/pki.js';
import { workspace } from '../support/workspace.js';
import { WritableCard } from '../support/writable-card.js';

function preparedCard() {
  const card = new WritableCard();
  const padded = (text) => Buffer.from(text.padEnd(8, '\xff'), 'latin1');
  card.files.set('3f000004', { kind: 4, size: 6, records: [Buffer.from('one'), Buffer.from('two')] });
  card.pins.set(1, { value: padded('1111'), puk: padded('9999'), tries: 3, limit: 3 });
  return Object.assign(card, { isActive: true });
}

describeWithReaders('beside the real OpenSC', () => {
  let space, rig;
  beforeAll(async () => {
    space = workspace();
    rig = await cardRig(space);
  });

  it('one script gives the same files and the same card', async () => {
    const script = `# a comment
verify CHV1 31313131ffffffff
mkdir 6000 900
cd 6000
create 0001 600
create 0002 8
put 0001 input
update_binary 0001 4 "text"
update_binary 0002 1 0a:0b
get 0001
get 0002 small
rm 0002
cd ..
create 0003 4
delete 0003
cd aid:a000000063504b43532d3135
change CHV1 31313131ffffffff 32323232ffffffff
apdu 00 da 01 78 02 "hi"
quit
create 0009 1
`;
    const results = [];
    for (const name of ['real', 'ours']) {
      space.write(`${name}/script`, script);
      space.write(`${name}/input`, Buffer.alloc(500, 'abc'));
      const card = await rig.insert(preparedCard());
      const options = { cwd: space.path(name) };
      await (name === 'real' ? rig.tool('opensc-explorer script', options) : rig.ok('opensc-explorer script', options));
      results.push({ card: card.state, files: space.tool('sh -c "cksum *"'.replaceAll('"', "'"), options) });
    }
    expect(results[1]).toEqual(results[0]);
    expect(results[1].files).toMatch(/600 3F00_6000_0001\n[^]*8 small/);
  });

  // OpenSC 0.23 fails at these on this card, and pads no PIN, so it cannot be the judge.
  it('changes records, data objects and PINs', async () => {
    const card = await rig.insert(preparedCard());
    const script = `verify CHV1 "1111"
update_record 0004 2 1 "O!"
get_record 0004 2 record
cd aid:a000000063504b43532d3135
do_put 0177 c0ffee
do_get 0177 object
change CHV1 "1111" "2222"
unblock CHV1 "9999" 33:33:33:33
`;
    await rig.ok(`opensc-explorer ${space.write('more', script)}`);
    expect([space.read('record'), space.read('object', 'hex')]).toEqual(['tO!', 'c0ffee']);
    expect(card.state.pins[0][1].toString('hex')).toBe('33333333ffffffff');
  });

  it('reads a card that pkcs15-init personalized as pkcs15-tool does', async () => {
    await rig.insert(new WritableCard());
    space.write('note', 'text');
    const secrets = '--so-pin 12345678 --so-puk 87654321 --pin 1111 --puk 2222';
    for (const action of [
      '-C -l Theirs',
      '-P -a 01 -l Mine',
      '-G rsa/2048 -a 01 -l key -u sign',
      `-X ${addOpensslCertificate(space, 'a-ca')} --authority -l ca`,
      '-W note -l note --application-id 1.2.3',
    ])
      await rig.tool(`pkcs15-init ${action} ${secrets}`);
    const theirs = (await rig.tool('pkcs15-tool --dump'))
      .split(/\n\n+/)
      .filter((block) => /^\S/.test(block.trimStart()));
    const ours = await rig.json('pkcs15 dump --reader 0');
    const field = (title, name) =>
      new RegExp(`^\\t${name} *: +(.*)`, 'm').exec(theirs.find((block) => block.includes(title)))?.[1];
    expect(ours.tokenInfo).toMatchObject({
      label: 'Theirs',
      serial: field('Card [Theirs]', 'Serial number'),
      manufacturer: field('Card [Theirs]', 'Manufacturer ID'),
    });
    const lists = {
      authObjects: 'PIN',
      privateKeys: 'Private RSA Key',
      publicKeys: 'Public RSA Key',
      certificates: 'X.509 Certificate',
    };
    for (const [list, kind] of Object.entries(lists)) {
      expect(ours[list]).toHaveLength(
        theirs
          .join('\n')
          .split('\n')
          .filter((line) => line.startsWith(`${kind} [`)).length,
      );
      for (const { label, id, value, usage } of ours[list]) {
        const title = `${kind} [${label}]`;
        expect([id, value?.path, usage?.join(', ')]).toEqual([
          field(title, 'ID'),
          value && field(title, 'Path'),
          field(title, 'Usage')?.replace(/^\S+ /, ''),
        ]);
      }
    }
    expect(ours.dataObjects).toMatchObject([{ label: 'note', oid: field("Data object 'note'", 'applicationOID') }]);
  });

  it('plays a trace back without a reader, and keeps the PIN out of it', async () => {
    await rig.insert(preparedCard());
    space.write('script', '\uFEFFverify CHV1 "1111"\r\nls\r\ncat 0004\r\n');
    const { stdout } = await rig.ok('card explore script --trace t');
    expect(space.read('t')).not.toContain('31 31 31 31');
    expect(space.ok('card explore script --reader replay://t').stdout).toBe(stdout);
  });
});

describe('commands', () => {
  const run = async (lines, options) => {
    const explorer = await Explorer.open(virtualChannel(preparedCard()), options);
    const output = [];
    for (const line of lines) output.push(...(await explorer.run(line)));
    return output.join('\n');
  };

  it.each([
    [['ls 5*'], /^FileID.*\n\[5015\]\s+DF\s+5000\tName: A0000000635\w+$/],
    [['find 0000 0010'], / 0004 \twEF/],
    [['find_tags 01a0 01a0'], /Tag 01A0\n00000000: 4D 79/],
    [['info 0004'], /Structure: +linear-variable/],
    [['cat 0004 2'], /74 77 6F +two/],
    [['create 0001 5', 'update_binary 0001 0 3003020107', 'asn1 0001'], /SEQUENCE[^]*INTEGER: 7/i],
    [['pin_info CHV1', 'veri CHV1 31313131', 'pin_info CHV1'], /3 attempts left\n.*\nVerified/],
    [['random 20'], /^00000000: .*\n00000010: (\w\w ){4} /],
    [['echo a "b  c" # d'], /^a b {2}c$/],
    [['help up'], /^update_binary.*\nupdate_record.*$/],
  ])('%j', async (lines, output) => {
    expect(await run(lines)).toMatch(output);
  });

  it.each([
    ['erase', /cannot be erased/],
    ['sm open', /secure messaging/],
    ['cd 0004', /not a directory/],
    ['c 1', /could be cd or cat/],
    ['verify CHV1 "0000"', /2 tries are left/],
    ['verify CHV1 123', /neither whole bytes/],
  ])('%s says why it fails', async (line, message) => {
    await expect(run([line])).rejects.toThrow(message);
  });

  it('says that a card of no known kind cannot list', async () => {
    await expect(run(['ls'], { driver: 'default' })).rejects.toThrow(/cannot list its files/);
  });

  it('completes commands and files', async () => {
    const explorer = await Explorer.open(virtualChannel(preparedCard()));
    expect([await explorer.complete('ge'), await explorer.complete('cd 5')]).toEqual([['get', 'get_record'], ['5015']]);
  });
});
