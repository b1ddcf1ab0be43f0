import { beforeEach, describe, expect, test } from 'vitest';
import { initToken, listTokens } from '../../src/index.js';
import { alterModule, failWith } from '../support/faults.js';
import { PIN, ROOT, SO_PIN, workspace } from '../support/workspace.js';

let w;
beforeEach(() => {
  w = workspace();
});

describe('token init', () => {
  test('makes a token that pkcs11-tool logs in to, with the leading zero of its PIN', () => {
    const token = w.json(['token', 'init', '--label', 'Zürich key', '--so-pin', SO_PIN, '--pin', PIN]);
    expect(token).toMatchObject({ label: 'Zürich key', userPin: 'ok', device: 'softhsm2' });
    expect(w.pkcs11Tool('--generate-random 1', 'Zürich key')).toHaveLength(1);
    expect(w.json('token list')).toMatchObject([{ serial: token.serial }]);
  });

  test('never touches a token in use', () => {
    w.addToken('a').ok('key generate ec:P-256 --label k');
    expect(w.failure(`token init --label a --so-pin ${SO_PIN}`).code).toBe('TOKEN_EXISTS');
    expect(w.failure(`token init --label b --token a --so-pin ${SO_PIN}`).code).toBe('TOKEN_EXISTS');
    expect(w.json('key list')).toHaveLength(1);
  });

  test('checks label and secrets before the first write', () => {
    expect(w.failure(`token init --label ${'é'.repeat(17)} --so-pin ${SO_PIN}`).hint).toContain('has 34');
    expect(w.failure(`token init --label a --so-pin ${SO_PIN} --pin 12`)).toMatchObject({
      status: 2,
      code: 'PIN_INVALID',
    });
    expect(w.failure('token init --label a')).toMatchObject({ status: 2, code: 'SECRET_REQUIRED' });
    expect(w.failure('token init --label a --so-pin env:UNSET').message).toContain('UNSET');
    w.ok(`token init --label a --so-pin ${SO_PIN} --dry-run`);
    expect(w.json('token list')).toEqual([]);
  });

  test('finishes a token that was stopped between C_InitToken and C_InitPIN', async () => {
    const restore = alterModule({ C_InitPIN: () => failWith('CKR_DEVICE_REMOVED') });
    await expect(initToken({ label: 'a', soPin: SO_PIN, pin: PIN })).rejects.toMatchObject({ code: 'TOKEN_REMOVED' });
    restore();
    expect(await listTokens()).toMatchObject([{ label: 'a', userPin: 'not-set' }]);
    expect(w.failure('key list').code).toBe('TOKEN_NOT_INITIALIZED');
    w.ok(`token init --label a --so-pin ${SO_PIN}`);
    expect(await listTokens()).toMatchObject([{ label: 'a', userPin: 'ok' }]);
  });
});

describe('choosing a token', () => {
  test('two matches are an error that lists both', () => {
    w.addToken('twin').addToken('twin');
    const serials = w.json('token list').map(({ serial }) => serial);
    const error = w.failure('token show --token twin');
    expect(error).toMatchObject({ status: 2, code: 'TOKEN_AMBIGUOUS' });
    for (const serial of serials) {
      expect(error.message).toContain(serial);
      expect(w.json(`token show --token ${serial}`).token.serial).toBe(serial);
    }
  });

  test('a missing token, a missing module and a file that is no module are named', () => {
    w.addToken('a');
    expect(w.failure('token show --token b')).toMatchObject({
      status: 1,
      code: 'TOKEN_NOT_FOUND',
      hint: expect.stringContaining('"a"'),
    });
    expect(w.failure('token list --module /no/such.so')).toMatchObject({ status: 2, code: 'MODULE_NOT_FOUND' });
    expect(w.failure(['token', 'list', '--module', w.write('x.so', 'text')]).message).toContain('cannot be loaded');
  });

  test('a wrong PIN is called that, and not echoed', () => {
    const { status, stdout, stderr } = w.addToken('a').run('key list --pin 999999');
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr).toContain('The PIN of token "a" is wrong');
    expect(stderr).not.toContain('999999');
  });
});

describe('token erase', () => {
  test('shows what would be lost, and needs a yes and the SO PIN', () => {
    w.addToken('a').addToken('b').ok('key generate ec:P-256 --label root-key --token a');
    expect(w.failure(`token erase --token a --so-pin ${SO_PIN}`)).toMatchObject({
      code: 'NOT_CONFIRMED',
      message: expect.stringContaining('root-key'),
    });
    expect(w.failure('token erase --token a --so-pin 11112222 --yes').code).toBe('PIN_INCORRECT');
    expect(w.ok('token erase --token a --dry-run').stdout).toContain('root-key');
    expect(w.json('key list --token a')).toHaveLength(1);
    w.ok(`token erase --token a --so-pin ${SO_PIN} --yes`);
    expect(w.json('token list').map(({ label }) => label)).toEqual(['b']);
  });
});

describe('doctor and private stores', () => {
  test('lists module, store and tokens', () => {
    const { stdout } = w.addToken('a').ok('doctor');
    expect(stdout).toMatch(/ok +module .*libsofthsm2/);
    expect(stdout).toMatch(/ok +token "a"/);
  });

  test('names the cure for a broken SoftHSM2 configuration', () => {
    const { status, stdout } = w.run('doctor', { env: { SOFTHSM2_CONF: w.path('missing.conf') } });
    expect(status).toBe(3);
    expect(stdout).toContain('tokensmith softhsm DIR');
  });

  test.each(['"$NODE" "$ROOT/dist/bin/tokensmith.js" softhsm', '"$ROOT/softhsm/setup.sh"'])(
    '%s makes a store that the shell can select',
    (program) => {
      const script = `eval "$(${program} "it's a store")" && softhsm2-util --init-token --free --label x --so-pin 1234 --pin 1234 && ls "it's a store/tokens"`;
      expect(w.tool(['sh', '-c', script], { env: { NODE: process.execPath, ROOT } })).toMatch(/^[0-9a-f-]{36}$/m);
      expect(w.json('token list')).toEqual([]);
    },
  );
});
