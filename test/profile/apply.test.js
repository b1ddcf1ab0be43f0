import { cpSync, rmSync } from 'node:fs';
import { beforeEach, describe, expect, it } from 'vitest';
import { applyProfile, listIssued, loadProfile, planProfile } from '../../src/index.js';
import { alterModule, failWith } from '../support/faults.js';
import { ACCESS, addOpensslCertificate, addRoot, objectsOn, verifyChain } from '../support/pki.js';
import { PIN, ROOT, SO_PIN, workspace } from '../support/workspace.js';

const SECRETS = { ...ACCESS, soPin: SO_PIN, caPin: PIN };
let space;
beforeEach(() => {
  space = workspace();
  Object.assign(space.env, { TOKENSMITH_SO_PIN: SO_PIN, TOKENSMITH_CA_PIN: PIN });
});

const profile = (body, variables) =>
  loadProfile(space.write('p.yaml', `extends: pkcs15\ntoken: { label: t }\n${body}`), { variables });
const apply = (body, options) => applyProfile(profile(body), { ...SECRETS, ...options });
const plan = async (body) => (await planProfile(profile(body), SECRETS)).changes;
const acts = (changes) => changes.map(({ action, object }) => `${action} ${object}`);
const withCertificate = (subject = '/CN=a') =>
  `keys:\n  - { label: k, type: "ec:P-256", certificate: { ca: root, template: client, subject: ${subject} } }\n`;

describe('the two-tier example', () => {
  it('goes from blank tokens to a certificate that OpenSSL and GnuTLS accept, and does nothing a second time', () => {
    cpSync(`${ROOT}/ca/two-tier`, space.dir, { recursive: true });
    expect(space.run('plan root.yaml --check').status).toBe(3);
    expect(space.json('token list')).toEqual([]);
    for (const name of ['root.yaml', 'issuing.yaml', 'alice.yaml']) {
      const { changes } = space.json(`plan ${name}`);
      expect(space.json(`apply ${name}`).changes).toEqual(changes);
      expect(space.json(`apply ${name}`).changes).toEqual([]);
      expect(space.run(`plan ${name} --check`).status).toBe(0);
    }
    space.ok('cert export --token alice --label auth --out alice.pem');
    verifyChain(space, 'alice.pem', 'pki/issuing', 'pki/root');
    expect(space.json('ca list --ca pki/issuing')).toHaveLength(1);
  });

  it('is what the demo runs, twice over, in a store of its own', () => {
    const first = space.json('demo out');
    expect(first.chain.map(({ subject }) => subject)).toEqual([
      'CN=Example Root CA,O=Example',
      'CN=Example Issuing CA,O=Example',
      'CN=www.example.org',
    ]);
    expect(space.json('demo out').chain[0]).toEqual(first.chain[0]);
    verifyChain(space, 'out/www.pem', 'out/pki/issuing', 'out/pki/root');
    expect(space.json('token list')).toEqual([]);
    expect(space.failure('demo .').code).toBe('OUTPUT_EXISTS');
  });
});

describe('a run that was stopped', () => {
  it('finishes a token that has no user PIN yet', async () => {
    const restore = alterModule({ C_InitPIN: () => failWith('CKR_DEVICE_REMOVED') });
    await expect(apply('keys: [{ label: k, type: ed25519 }]')).rejects.toMatchObject({ code: 'TOKEN_REMOVED' });
    restore();
    expect(acts((await apply('keys: [{ label: k, type: ed25519 }]')).changes)).toEqual(['finish token', 'create key']);
    expect(space.json('token list')).toHaveLength(1);
  });

  it('takes the certificate from the store, and does not issue again', async () => {
    await addRoot(space);
    await apply(withCertificate());
    space.ok('cert delete --token t --label k --yes');
    expect((await apply(withCertificate())).changes[0].summary).toMatch(/^store the certificate that/);
    expect(await listIssued({ ca: space.path('root') })).toHaveLength(1);
  });
});

describe('drift', () => {
  it('renews a certificate whose subject changed, and keeps the key', async () => {
    await addRoot(space);
    await apply(withCertificate());
    const before = objectsOn(space, 't');
    expect(acts((await apply(withCertificate('/CN=b'))).changes)).toEqual(['replace certificate']);
    expect(objectsOn(space, 't')).toEqual(before);
    expect(space.json('cert list --token t')[0].subject).toBe('CN=b');
  });

  it.each([
    ['type', 'type: "rsa:2048"', /is ec:prime256v1, not rsa:2048/],
    ['ID', 'type: "ec:P-256", id: 02', /has ID 01, not 02/],
    ['protection', 'type: "ec:P-256", extractable: true', /not extractable/],
  ])('never replaces a key of another %s, and writes nothing else either', async (_, fields, message) => {
    await apply('keys: [{ label: k, type: "ec:P-256", id: 01 }]');
    const changed = `keys: [{ label: new, type: ed25519 }, { label: k, ${fields} }]`;
    await expect(apply(changed)).rejects.toMatchObject({
      code: 'PLAN_CONFLICT',
      message: expect.stringMatching(message),
    });
    expect(objectsOn(space, 't')).toEqual(['Private k 01', 'Public k 01']);
  });

  it('leaves alone what the profile does not name, and overwrites data only after a yes', async () => {
    await apply('keys: [{ label: k, type: ed25519, id: 01 }]\ndata: [{ label: note, text: one }]');
    const changed = 'data: [{ label: note, text: two }]';
    await expect(apply(changed)).rejects.toMatchObject({ code: 'NOT_CONFIRMED' });
    await apply(changed, { confirm: () => true });
    expect(space.ok('data get --label note').stdout).toBe('two');
    expect(objectsOn(space, 't')).toContain('Private k 01');
  });

  it('replaces a stored certificate whose file changed', async () => {
    const body = 'certificates: [{ label: anchor, file: a-ca.pem }]';
    addOpensslCertificate(space, 'a-ca');
    await apply(body);
    addOpensslCertificate(space, 'a-ca');
    await apply(body, { confirm: () => true });
    expect(space.ok('cert export').stdout).toBe(space.read('a-ca.pem'));
    expect(await plan(body)).toEqual([]);
  });
});

describe('authorities', () => {
  const root = 'keys:\n  - { label: r, type: "ec:P-256", authority: { dir: root, subject: /CN=R } }\n';

  it('builds a root, a sub-CA and a leaf in one profile', async () => {
    const body = `${root}  - { label: s, type: ed25519, authority: { dir: sub, subject: /CN=S, issuer: root } }
  - { label: l, type: "ec:P-384", certificate: { ca: sub, template: server, subject: /CN=l.example } }
certificates: [{ label: anchor, file: root/ca.pem }]`;
    await apply(body, { caPin: undefined });
    space.ok('cert export --label l --out l.pem');
    verifyChain(space, 'l.pem');
    expect(await plan(body)).toEqual([]);
  });

  it('makes no second CA for a key whose directory is lost, and no new key for a CA', async () => {
    await apply(root);
    expect(space.failure('apply p.yaml --erase --yes').message).toMatch(/would be left without its key/);
    rmSync(space.path('root/ca.pem'));
    expect(acts((await apply(root)).changes)).toEqual(['finish authority']);
    rmSync(space.path('root'), { recursive: true });
    expect(acts(await plan(root))).toEqual(['conflict authority']);
  });

  it('only writes a request for a root that is elsewhere', () => {
    space.ok('apply sub-ca+offline --var organization=O --var name=S');
    space.tool('openssl req -verify -noout -in pki/issuing/request.csr');
    expect(space.json('plan sub-ca+offline --var organization=O --var name=S').changes).toEqual([]);
  });
});

describe('before the first write', () => {
  it.each([
    ['a wrong CA PIN', withCertificate(), { caPin: '999999' }, 'PIN_INCORRECT'],
    ["no CA PIN, as the token's own is not tried", withCertificate(), { caPin: undefined }, 'SECRET_REQUIRED'],
    ['a missing file', 'data: [{ label: d, file: gone }]', {}, 'FILE_NOT_FOUND'],
    ['a lifetime beyond the CA', withCertificate('/CN=a, days: 9000'), {}, 'LINT_FAILED'],
    ['a PIN against the rules', 'pins: { user: { minLength: 8 } }', {}, 'PIN_INVALID'],
    ['a missing second PIN', 'pins: { more: [{ authId: 02, label: two }] }', {}, 'SECRET_REQUIRED'],
  ])('refuses %s', async (_, body, options, code) => {
    await addRoot(space);
    await expect(apply(body, options)).rejects.toMatchObject({ code });
    expect(space.json('token list').map(({ label }) => label)).toEqual(['root']);
  });

  it('erases only after every check has passed, and a yes', async () => {
    await apply('keys: [{ label: old, type: ed25519, id: 01 }]');
    profile('keys: [{ label: new, type: ed25519, id: 02 }]');
    expect(space.failure('apply p.yaml --erase').code).toBe('NOT_CONFIRMED');
    expect(space.failure('apply p.yaml --erase --yes --pin 1').code).toBe('PIN_INVALID');
    expect(objectsOn(space, 't')).toContain('Private old 01');
    space.ok('apply p.yaml --erase --yes');
    expect(objectsOn(space, 't')).toEqual(['Private new 02', 'Public new 02']);
  });
});

it('imports files, and puts keys under a second PIN', () => {
  addOpensslCertificate(space, 'mail', { issuer: addOpensslCertificate(space, 'a-ca').slice(0, -4) });
  space.tool(
    'openssl pkcs12 -export -inkey mail.key -in mail.pem -certfile a-ca.pem -passout pass:secret -out mail.p12',
  );
  profile(`pins: { user: { attempts: 3 }, more: [{ authId: 02, label: sign }] }
keys:
  - { label: mail, import: mail.p12, id: 45 }
  - { label: aes, type: "aes:256", id: 46 }
  - { label: seal, type: "ec:P-256", id: 47, authId: 02 }
certificates: [{ label: anchor, file: a-ca.pem, trusted: true }]`);
  const line = 'p.yaml --passphrase secret --pin-of 02=222222';
  expect(space.ok(`apply ${line}`).stderr).toMatch(/recorded but not enforced/);
  expect(objectsOn(space, 't')).toEqual(
    expect.arrayContaining(['Private mail 45', 'Certificate mail 45', 'Secret aes 46']),
  );
  expect(objectsOn(space, 't (sign)', '222222')).toEqual(['Private seal 47', 'Public seal 47']);
  expect(space.json(`plan ${line}`).changes).toEqual([]);
  rmSync(space.path('mail.p12'));
  expect(space.json(`plan ${line}`).changes).toEqual([]);
});
