import { expect } from 'vitest';
import { requireModule } from '../../src/token/module-paths.js';
import { SOFTHSM } from './workspace.js';

export const OPENSC = requireModule('opensc');

/**
 * The whole life of a root on a Nitrokey HSM that is new or erased. `ok` and `failure` run tokensmith as a card rig
 * does, with the PINs in its environment. `card` selects the one token that may be erased.
 */
export async function liveAsRoot(space, { ok, failure }, card) {
  await Promise.all([
    ok('token dkek create first.share --passphrase correct-horse'),
    ok('token dkek create board.share --threshold 2 --custodians 3'),
  ]);
  const shares = '--dkek-share first.share --passphrase correct-horse --dkek-share board.share';
  const custodians = (...numbers) => numbers.map((number) => `--custodian board.share.part${number}.txt`).join(' ');
  await ok(`token init ${card} --label root ${shares} ${custodians(1, 3)}`);
  const dkek = (await ok(`token dkek status ${card} --json`)).json;
  expect(dkek).toMatchObject({ shares: 2, missing: 0 });

  await ok(`ca init --ca root ${card} --key ca --generate ec:P-256 --subject /CN=Root`);
  const original = space.read('root/ca.pem');
  await ok(`token init --module ${SOFTHSM} --label sub`);
  await ok(`ca init --ca sub --module ${SOFTHSM} --token sub --generate ec:P-256 --subject /CN=Sub --subordinate`);
  await ok(`ca issue --ca root ${card} --template sub-ca sub/request.csr --out sub.pem`);
  await ok(`key backup ${card} --key ca --out root.backup`);

  await ok(`token erase ${card} --yes`);
  expect(await failure(`ca crl --ca root ${card} --out crl.pem`)).toMatchObject({ code: 'TOKEN_NOT_INITIALIZED' });
  await ok(`token init ${card} --label spare --dkek-shares 2 --dkek-share board.share ${custodians(3, 2)}`);
  expect((await failure(`key restore root.backup ${card}`)).message).toMatch(/waits for 1 DKEK share/);
  await ok(`token dkek import first.share ${card} --passphrase correct-horse`);
  expect((await ok(`token dkek status ${card} --json`)).json).toMatchObject({ shares: 2, missing: 0 });
  expect((await ok(`key restore root.backup ${card} --certificate root/ca.pem`)).stdout).toMatch(/passed its test/);

  await ok('ca revoke --ca root sub.pem --reason superseded');
  await ok(`ca crl --ca root ${card} --out crl.pem`);
  space.write('original.pem', original);
  expect(space.attempt('openssl crl -in crl.pem -CAfile original.pem -noout').stderr).toBe('verify OK\n');
  expect(space.attempt('openssl verify -CAfile original.pem -CRLfile crl.pem -crl_check sub.pem').stderr).toMatch(
    /revoked/,
  );
  await ok(`ca audit verify --ca root ${card}`);
  return dkek;
}
