import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { jsonHere, runHere } from '../support/in-process.js';
import { PIN, ROOT, workspace } from '../support/workspace.js';

const FIXTURES = join(ROOT, 'test/releases/fixtures');

describe.each(readdirSync(FIXTURES))('what release %s stored', (release) => {
  const open = () => {
    const space = workspace();
    cpSync(join(FIXTURES, release), space.dir, { recursive: true });
    Object.assign(space.env, { TOKENSMITH_PIN_02: '222222', TOKENSMITH_PASSPHRASE: 'fixture-passphrase' });
    return [space, (line) => jsonHere(space, line)];
  };

  it('opens whole: the token, its PINs and its backups', async () => {
    const [space, ts] = open();
    expect((await ts('plan profile.yaml --check')).changes).toEqual([]);
    await ts(`pin unblock --puk 44444444 --new-pin ${PIN}`);
    await ts('key csr --auth-id 02 --pin 222222 --key hidden --subject /CN=a');
    await ts('key delete --key mail --yes');
    await ts('key restore mail.backup');
    await ts('decrypt --key mail --in profile.sealed --out opened');
    expect(space.read('opened')).toBe(space.read('profile.yaml'));
    expect(space.ok('card view tree.json').stdout).toMatch(/84/);
  });

  it.each(['ca', 'restored'])('opens whole: the CA in "%s"', async (ca) => {
    const [space, ts] = open();
    if (ca === 'restored') await ts('ca restore ca.backup --ca restored');
    await ts(`ca audit verify --ca ${ca} --token fixture`);
    expect(await ts(`ca list --ca ${ca}`)).toMatchObject([
      { subject: 'CN=kept', status: 'valid' },
      { subject: 'CN=revoked', status: 'revoked' },
    ]);
    await ts(`ca issue --ca ${ca} --template template.yaml kept.csr --days 1 --out new.pem`);
    await ts(`ca crl --ca ${ca} --out second.crl`);
    expect(space.tool('openssl crl -in second.crl -noout -crlnumber')).toBe('crlNumber=0x02\n');
    const verify = 'openssl verify -CAfile ca/ca.pem -CRLfile second.crl -crl_check';
    space.tool(`${verify} kept.pem new.pem`);
    expect(space.attempt(`${verify} revoked.pem`).stderr).toMatch(/certificate revoked/);
  });

  it('is refused, untouched, once a newer release has had it', async () => {
    const [space] = open();
    const store = new Database(space.path('ca/ca.db'));
    store.pragma('user_version = 1000');
    store.close();
    const before = space.bytes('ca/ca.db');
    for (const line of ['ca list --ca ca', 'ca crl --ca ca --out new.crl', 'ca revoke --ca ca kept.pem'])
      expect((await runHere(space, line)).json.error.code).toBe('FORMAT_TOO_NEW');
    expect(space.bytes('ca/ca.db').equals(before)).toBe(true);
  });
});
