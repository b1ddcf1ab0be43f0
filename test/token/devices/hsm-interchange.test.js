import { beforeAll, expect, it } from 'vitest';
import { describeWithReaders } from '../../support/card-rig.js';
import { OPENSC } from '../../support/hsm-life.js';
import { hsmRig, readyHsm } from '../../support/hsm-rig.js';
import { addOpensslCertificate } from '../../support/pki.js';
import { VirtualHsm } from '../../support/virtual-hsm.js';
import { PIN, SO_PIN } from '../../support/workspace.js';

describeWithReaders('beside sc-hsm-tool', () => {
  let space, rig;
  beforeAll(async () => ({ space, rig } = await hsmRig()));
  const initialize = `sc-hsm-tool --initialize --so-pin ${SO_PIN} --pin ${PIN} --dkek-shares 1`;

  it('our custodians open our share in sc-hsm-tool', async () => {
    const card = await rig.insert(new VirtualHsm());
    await rig.ok('token dkek create ours.share --threshold 2 --custodians 3');
    const [prime, ...values] = [3, 1].flatMap((number) =>
      space.read(`ours.share.part${number}.txt`).match(/(?<= : ).*/g),
    );
    await rig.tool(initialize);
    const input = [prime, '', ...values.slice(0, 2), '', ...values.slice(3), ''].join('\n');
    await rig.tool('sc-hsm-tool --import-dkek-share ours.share --pwd-shares-total 2', { input });
    expect(card.dkek).toMatchObject({ shares: 1, missing: 0 });
  });

  it('its share lets a profile import a PKCS#12 after an erase', async () => {
    await rig.insert(readyHsm());
    await rig.tool('sc-hsm-tool --create-dkek-share theirs.share --password Pässwort');
    addOpensslCertificate(space, 'mail', {
      issuer: addOpensslCertificate(space, 'a-ca').replace('.pem', ''),
      type: 'rsa:2048',
    });
    addOpensslCertificate(space, 'big', { type: 'rsa:3072' });
    addOpensslCertificate(space, 'curve', { type: 'ec -pkeyopt ec_paramgen_curve:P-384' });
    space.tool(
      'openssl pkcs12 -export -in mail.pem -inkey mail.key -certfile a-ca.pem -passout pass:p12 -out mail.p12',
    );
    const keys = ['mail.p12', 'big.key', 'curve.key'].map(
      (file) => `{ label: ${file.split('.')[0]}, import: ${file} }`,
    );
    space.write('p.yaml', `token: { label: root }\ndkek: { shares: [theirs.share] }\nkeys: [${keys}]`);
    await rig.ok('apply p.yaml --erase --yes --passphrase p12 --dkek-passphrase Pässwort');
    await rig.ok('plan p.yaml --check --passphrase p12');
    expect((await rig.json('cert list')).map(({ label }) => label)).toEqual(['a-ca', 'mail']);
    for (const name of ['mail', 'big', 'curve']) {
      await rig.ok(`sign --key ${name} --in p.yaml --out ${name}.sig`);
      space.tool(
        `openssl dgst -${name === 'curve' ? 'sha384' : 'sha256'} -prverify ${name}.key -signature ${name}.sig p.yaml`,
      );
    }
  });

  it('key backups pass both ways, and only between cards with one DKEK', async () => {
    const dkek = Buffer.alloc(32, 7);
    await rig.insert(readyHsm({ dkek }));
    await rig.ok('ca init --ca root --key ca --generate rsa:2048 --padding pss --subject /CN=Root');
    await rig.ok('key generate ec:P-256 --label bare --id 0b');
    await rig.tool(`sc-hsm-tool --wrap-key theirs.backup --key-reference 1 --pin ${PIN}`);
    await rig.ok('key backup --key bare --out ours.backup');
    expect((await rig.failure('key restore theirs.backup --label twin')).message).toMatch(/already has ID/);

    const stranger = await rig.insert(readyHsm({ dkek: Buffer.alloc(32, 8) }));
    expect((await rig.failure('key restore theirs.backup')).message).toMatch(
      /wrapped under the DKEK \w{16}, and token "root" has/,
    );
    expect(stranger.instructions).not.toContain(0x74);

    const spare = await rig.insert(readyHsm({ dkek, serial: 'DENK0100002', label: 'spare' }));
    addOpensslCertificate(space, 'other', { type: 'rsa:2048' });
    expect((await rig.failure('key restore theirs.backup --certificate other.pem')).code).toBe('KEY_MISMATCH');
    const damaged = space.bytes('theirs.backup');
    damaged[100] ^= 1;
    expect((await rig.failure(`key restore ${space.write('damaged.backup', damaged)}`)).code).toBe('DECRYPTION_FAILED');
    expect([spare.keys.size, spare.files.size]).toEqual([0, 1]);
    await rig.ok('key restore theirs.backup');
    await rig.tool(`sc-hsm-tool --unwrap-key ours.backup --key-reference 9 --pin ${PIN}`);
    await rig.ok('key restore ours.backup --label copy --id 0c');
    expect(await rig.tool(`pkcs11-tool --module ${OPENSC} -O --type pubkey`)).toMatch(/label: +copy\n +ID: +0c/);
    await rig.ok('token check');
    await rig.ok('ca crl --ca root --out crl.pem');
    expect(space.attempt('openssl crl -in crl.pem -CAfile root/ca.pem -noout').stderr).toBe('verify OK\n');
  });
});
