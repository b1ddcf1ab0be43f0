import { expect, it } from 'vitest';
import { describeWithReaders } from '../../support/card-rig.js';
import { hsmRig } from '../../support/hsm-rig.js';
import { virtualOpenPgp } from '../../support/virtual-openpgp.js';
import { PIN, SO_PIN } from '../../support/workspace.js';

describeWithReaders('an OpenPGP card, through OpenSC', () => {
  it('lends its keys to a CA, and refuses the rest by name', async () => {
    const { space, rig } = await hsmRig();
    const card = await rig.insert(virtualOpenPgp({ pin: PIN, adminPin: SO_PIN }));
    expect(await rig.json('token list')).toMatchObject([{ label: 'OpenPGP card', device: 'openpgp' }]);
    expect((await rig.json('key list')).map(({ id }) => id).sort()).toEqual(['01', '02', '03']);

    const requests = Array.from({ length: 12 }, (_, number) => space.addCsr(`n${number}`)).join(' ');
    await rig.ok("ca init --ca root --key 'Signature key' --subject /CN=Root");
    await rig.ok(`ca issue --ca root --template client ${requests} --out-dir out`);
    space.tool('openssl verify -CAfile root/ca.pem out/n0.pem out/n11.pem');
    await rig.ok('key csr --id 03 --subject /CN=auth --out auth.csr');
    space.tool('openssl req -verify -in auth.csr');

    for (const [line, ability] of [
      ['key generate rsa:2048 --label new', 'generate keys'],
      ['key import n0.key', 'import keys'],
      ['key backup --id 03 --out backup --passphrase long-enough', 'back up keys'],
      ['key delete --id 03 --yes', 'delete objects'],
      ['cert import root/ca.pem', 'store certificates'],
      ['data put n0.csr --label note', 'store data'],
      ['token erase --yes', 'be erased'],
      ['token init --label mine --reader 0', 'be initialized'],
      ['pin unblock --new-pin 222222', 'unblock its PIN'],
    ])
      expect((await rig.failure(line)).message).toBe(`An OpenPGP card cannot ${ability}`);
    expect((await rig.failure('key list --pin 12345')).code).toBe('PIN_INVALID');
    await rig.ok(`pin change --pin ${PIN} --new-pin 222222`);
    expect(card.user).toEqual({ value: Buffer.from('222222'), tries: 3 });
  });
});
