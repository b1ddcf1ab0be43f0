import { beforeEach, expect, it } from 'vitest';
import { ck } from '../../src/token/constants.js';
import { changePin, generateKey, verifyPin, withToken } from '../../src/index.js';
import { alterModule, failWith } from '../support/faults.js';
import { ACCESS, objectsOn, slotOf } from '../support/pki.js';
import { PIN, SO_PIN, SOFTHSM, workspace } from '../support/workspace.js';

let space;
beforeEach(() => {
  space = workspace();
});
const init = (more = '') => space.ok(`token init --label t --so-pin ${SO_PIN} ${more}`);
const soLogsIn = (pin, token = 't') =>
  space.attempt([
    'pkcs11-tool',
    '--module',
    SOFTHSM,
    '--slot',
    slotOf(space, token),
    '--login',
    '--login-type',
    'so',
    '--so-pin',
    pin,
    '--init-pin',
    '--new-pin',
    PIN,
  ]).status === 0;

it('keeps a key through every change and unblock', () => {
  init('--puk 11112222 --so-puk 33334444');
  space.ok('key generate ed25519 --label k --id 01');
  space.ok(`pin change --pin ${PIN} --new-pin 000001`);
  expect(space.failure('pin verify').code).toBe('PIN_INCORRECT');
  space.ok(`pin change --so-pin ${SO_PIN} --new-pin second-so`);
  space.ok('pin unblock --puk 11112222 --new-pin 000002');
  space.ok('pin change --puk 11112222 --new-pin 55556666');
  expect(space.failure('pin unblock --puk 11112222 --new-pin 000003').code).toBe('PIN_INCORRECT');
  space.ok('pin unblock --so-puk 33334444 --new-pin third-so');
  space.ok('pin unblock --puk 55556666 --new-pin 000004');
  space.ok('pin unblock --so-pin third-so --new-pin 000005');
  expect(objectsOn(space, 't', '000005')).toContain('Private k 01');
  expect([soLogsIn(SO_PIN), soLogsIn('third-so')]).toEqual([false, true]);
});

it('keeps the keys of PIN 02 from PIN 01, and erases both together', () => {
  init();
  space.ok(`pin add --label sign --pin 222222 --puk 22223333 --so-pin ${SO_PIN}`);
  space.ok('key generate ed25519 --label k --id 02 --auth-id 02 --pin 222222');
  expect(space.json('key list')).toEqual([]);
  expect(space.failure('sign --key k --in /dev/null --out s --auth-id 02').code).toBe('PIN_INCORRECT');
  space.ok(`pin change --so-pin ${SO_PIN} --new-pin second-so`);
  space.ok('pin unblock --auth-id 02 --puk 22223333 --new-pin 444444');
  expect(objectsOn(space, 't (sign)', '444444')).toContain('Private k 02');
  expect(space.json('pin status').pins.map(({ kind, authId }) => `${kind} ${authId}`)).toEqual([
    'pin 01',
    'pin 02',
    'puk undefined',
    'so-pin ff',
  ]);
  space.ok('token erase --so-pin second-so --yes');
  expect(space.tool('softhsm2-util --show-slots')).not.toMatch(/Label: +t/);
});

it('makes the PUK the PKCS#11 SO PIN with +onepin', () => {
  space.ok('token init --label t --profile pkcs15+onepin --puk 11112222');
  expect(soLogsIn('11112222')).toBe(true);
  expect(space.failure('pin verify --so-pin 11112222').code).toBe('NOT_SUPPORTED');
  space.ok('pin unblock --puk 11112222 --new-pin 000002');
  space.ok('pin verify --pin 000002');
});

it("holds later PINs to the profile's rules, and says that tries are not enforced", () => {
  space.write('p.yaml', 'pins: { user: { minLength: 6, maxLength: 8, characters: digits, attempts: 3 } }');
  expect(init('--profile p.yaml').stderr).toMatch(/PIN: 3 tries.*not enforced/);
  for (const pin of ['12345', '123456789', 'abcdef'])
    expect(space.failure(`pin change --new-pin ${pin}`).code).toBe('PIN_INVALID');
  expect(space.ok('pin status').stdout).toMatch(/6 to 8 digits +3, not enforced/);
});

it('stops at a final try unless that is confirmed', async () => {
  init();
  let logins = 0;
  alterModule({
    C_GetTokenInfo: (real, slot) => ({ ...real(slot), flags: real(slot).flags | ck.CKF_USER_PIN_FINAL_TRY }),
    C_Login: (real, ...args) => (logins++, real(...args)),
  });
  await expect(withToken(ACCESS, verifyPin)).rejects.toMatchObject({ code: 'PIN_FINAL_TRY' });
  expect(logins).toBe(0);
  await withToken({ ...ACCESS, confirm: ({ kind }) => kind === 'final-try' }, verifyPin);
  expect(logins).toBe(1);
});

it('leaves the PIN to a PIN pad', async () => {
  init();
  const sent = [];
  alterModule({
    C_GetTokenInfo: (real, slot) => ({ ...real(slot), flags: real(slot).flags | ck.CKF_PROTECTED_AUTHENTICATION_PATH }),
    C_Login: (real, session, type, pin) => (sent.push(pin), real(session, type, PIN)),
  });
  await withToken({ module: SOFTHSM }, (token) => generateKey(token, { type: 'ed25519', label: 'k' }));
  expect(sent).toEqual(['']);
});

it('gives a key its PIN for each use', () => {
  init();
  space.ok('key generate rsa:2048 --label k --always-authenticate');
  expect(space.pkcs11Tool('-O', 't')).toContain('always authenticate');
  space.ok('sign --in /dev/null --out s');
  space.ok('verify --in /dev/null --signature s');
});

it('keeps every PUK working when a change of the SO PIN stops between two tokens', async () => {
  init('--puk 11112222');
  space.ok(`pin add --label two --pin 222222 --puk 22223333 --so-pin ${SO_PIN}`);
  const change = () =>
    withToken({ ...ACCESS, soPin: SO_PIN }, (token) => changePin(token, { kind: 'so-pin', newPin: 'second-so' }));
  let calls = 0;
  const restore = alterModule({
    C_SetPIN: (real, ...args) => (++calls === 2 ? failWith('CKR_DEVICE_ERROR') : real(...args)),
  });
  await expect(change()).rejects.toMatchObject({ code: 'TOKEN_ERROR' });
  restore();
  space.ok('pin verify --puk 11112222');
  space.ok('pin verify --auth-id 02 --puk 22223333');
  await change();
  expect([soLogsIn('second-so'), soLogsIn('second-so', 't (two)')]).toEqual([true, true]);
});
