import { afterAll, beforeAll, expect, it } from 'vitest';
import { cardRig, describeWithReaders } from '../support/card-rig.js';
import { addOpensslCertificate } from '../support/pki.js';
import { PIN, SO_PIN, workspace } from '../support/workspace.js';

const PUK = '1234567890';

describeWithReaders('a served token, through stock OpenSC', () => {
  let space, rig, server;
  beforeAll(async () => {
    space = workspace();
    addOpensslCertificate(space, 'rsa', { type: 'rsa:3072' });
    addOpensslCertificate(space, 'ec');
    for (const name of ['rsa', 'ec'])
      space.write(`${name}.both`, space.read(`${name}.key`) + space.read(`${name}.pem`));
    space.write(
      'p.yaml',
      `token: { label: served }
pins: { user: { attempts: 2 }, more: [{ authId: 02, label: Signing }] }
keys:
  - { label: rsa, import: rsa.both, id: 45 }
  - { label: ec, import: ec.both, id: 46, authId: 02, alwaysAuthenticate: true }
  - { label: aes, type: "aes:256", id: 47 }
data: [{ label: open, text: hello }, { label: secret, text: hidden, private: true }]`,
    );
    space.env.TOKENSMITH_PIN_02 = 'a longer second PIN';
    space.ok(`apply p.yaml --so-pin ${SO_PIN} --puk ${PUK}`);
    space.write('message', 'text');
    space.tool('openssl dgst -sha256 -binary -out digest message');
    rig = await cardRig(space);
    server = rig.start(`pkcs15 serve --vpcd ${rig.vpcd[0]} --trace served.trace`);
    await rig.waitForCard();
  });
  afterAll(async () => {
    server.child.kill();
    expect((await server.ended).status).toBe(0);
  });

  it('shows its whole tree, and we read the same from the card', async () => {
    const dump = await rig.tool('pkcs15-tool --dump');
    for (const line of [
      'PKCS#15 Card [served]',
      'PIN [User PIN]',
      'PIN [Signing]',
      'Private RSA Key [rsa]',
      'Private EC Key [ec]',
      'Public EC Key [ec]',
      'Secret Generic Key [aes]',
      'X.509 Certificate [rsa]',
      "Data object 'open'",
    ])
      expect(dump).toContain(line);
    expect(await rig.tool('pkcs15-tool --read-certificate 46')).toBe(space.read('ec.pem'));
    for (const [id, name] of [
      [45, 'rsa'],
      [46, 'ec'],
    ])
      expect(await rig.tool(`pkcs15-tool --read-public-key ${id}`)).toBe(
        space.tool(`openssl pkey -in ${name}.key -pubout`),
      );
    expect(space.json('pkcs15 dump')).toMatchObject(await rig.json('pkcs15 dump --reader 0'));
    expect((await rig.ok('card analyze --only pkcs15')).stdout).toMatch(/PKCS#15: served[^]*Certificate ec: CN=ec/);
    space.write('mine.mjs', "export default { name: 'mine', analyze: async () => [{ kind: 'item', label: 'Mine' }] };");
    const { stdout } = await rig.ok('card analyze --analyzer mine.mjs');
    for (const part of [/EF\.DIR[^]*identifier: PKCS#15/, /PKCS#15: served[^]*Certificate ec: CN=ec/, /Mine/])
      expect(stdout).toMatch(part);
  });

  it('signs and deciphers with pkcs15-crypt', async () => {
    await rig.tool(`pkcs15-crypt -s -k 45 --pkcs1 --sha-256 -i digest -o sig -p ${PIN}`);
    space.tool('openssl dgst -sha256 -prverify rsa.key -signature sig message');
    await rig.tool("pkcs15-crypt -s -k 46 --sha-256 -f openssl -i digest -o sig -p 'a longer second PIN'");
    space.tool('openssl dgst -sha256 -prverify ec.key -signature sig message');
    space.tool('openssl pkeyutl -encrypt -inkey rsa.key -in message -out cipher');
    expect(await rig.tool(`pkcs15-crypt -c -k 45 --pkcs1 -R -i cipher -p ${PIN}`)).toBe('text');
  });

  it('signs through opensc-pkcs11.so, which our token commands find by its reader', async () => {
    await rig.tool(`pkcs11-tool --login --pin ${PIN} --sign --id 45 -m SHA256-RSA-PKCS-PSS -i message -o sig`);
    space.tool('openssl dgst -sha256 -sigopt rsa_padding_mode:pss -prverify rsa.key -signature sig message');
    await rig.ok('sign --module opensc --reader 0 --wait --key rsa --in message --out sig --force');
    space.tool('openssl dgst -sha256 -prverify rsa.key -signature sig message');
    expect((await rig.failure('token show --module opensc --reader 1')).code).toBe('CARD_NOT_PRESENT');
  });

  it('keeps private objects behind their own PIN', async () => {
    const explore = (input) => rig.run('card explore', { input });
    expect((await explore('cd 5015\ncat 4601')).stdout).toContain('hello');
    expect((await explore('cd 5015\ncat 4602')).stderr).toMatch(/6982/);
    const sign = `apdu 00a4080c045015 4b02\napdu 002241b603840101\napdu 002a9e9a20 ${'11'.repeat(32)} 00`;
    const { stdout } = await explore(
      `verify CHV1 "${PIN}"\ncd 5015\ncat 4602\n${sign}\nverify CHV2 "a longer second PIN"\n${sign}\n${sign}`,
    );
    expect(stdout).toContain('hidden');
    expect(stdout.match(/Received \w+/g).filter((_, index) => index % 3 === 2)).toEqual([
      'Received 6982',
      'Received 9000',
      'Received 6982',
    ]);
  });

  it("blocks after the profile's tries, and passes unblock and change to the token", async () => {
    const verify = async (pin) => (await rig.attempt(`pkcs15-tool --verify-pin --auth-id 01 --pin ${pin}`)).stderr;
    expect(await verify('999999')).toMatch(/not satisfied/i);
    expect(await verify('999998')).toMatch(/blocked/i);
    expect(await verify(PIN)).toMatch(/blocked/i);
    await rig.tool(`pkcs15-tool --unblock-pin --auth-id 01 --puk ${PUK} --new-pin 222222`);
    await rig.tool('pkcs15-tool --change-pin --auth-id 01 --pin 222222 --new-pin 333333');
    space.ok('pin verify --pin 333333');
    expect(space.read('served.trace')).not.toMatch(/33 33 33 33 33 33|30 34 38 32 31 33/);
  });
});
