import { beforeEach, describe, expect, it } from 'vitest';
import { importKey, readPrivateKey, withToken } from '../../src/index.js';
import { ck } from '../../src/token/constants.js';
import { alterModule, failWith } from '../support/faults.js';
import { ACCESS, addOpensslCertificate, objectsOn } from '../support/pki.js';
import { PIN, SO_PIN, SOFTHSM, workspace } from '../support/workspace.js';

let space;
beforeEach(() => {
  space = workspace().addToken('t');
});
const kinds = () => objectsOn(space, 't').map((line) => line.replace(/ \w+$/, ''));

function addChain(type) {
  addOpensslCertificate(space, 'root-ca');
  addOpensslCertificate(space, 'sub-ca', { issuer: 'root-ca' });
  addOpensslCertificate(space, 'leaf', { issuer: 'sub-ca', type });
  space.write('cas.pem', space.read('root-ca.pem') + space.read('sub-ca.pem'));
}
const exportP12 = (password, more = '') =>
  space.tool(
    `openssl pkcs12 -export -inkey leaf.key -in leaf.pem -certfile cas.pem -out leaf.p12 -passout pass:${password} ${more}`,
  );

describe('private keys', () => {
  it.each([
    [
      'RSA',
      'rsa_keygen_bits:2048',
      ['rsa -traditional', 'rsa -traditional -aes128', 'rsa -traditional -des3', 'rsa -traditional -outform DER'],
    ],
    ['EC', 'ec_paramgen_curve:P-521', ['ec', 'ec -aes256', 'ec -outform DER', 'ec -param_enc explicit']],
    ['ED25519', undefined, []],
  ])('reads %s in every form that OpenSSL writes', async (algorithm, option, own) => {
    space.tool(`openssl genpkey -algorithm ${algorithm} ${option ? `-pkeyopt ${option}` : ''} -out k.pem`);
    const spki = space.attempt('openssl pkey -in k.pem -pubout -outform DER').bytes;
    for (const form of [
      ...own,
      'pkey',
      'pkey -aes256',
      'pkcs8 -topk8 -outform DER',
      'pkcs8 -topk8 -scrypt',
      'pkcs8 -topk8 -v1 PBE-SHA1-3DES',
    ]) {
      space.tool(`openssl ${form} -in k.pem -out form -passout pass:sécret`);
      expect((await readPrivateKey(space.path('form'), 'sécret')).publicKey.spki, form).toEqual(spki);
    }
    space.ok('key import form --passphrase sécret --label k');
    expect(space.ok('key public --format der').bytes).toEqual(spki);
    expect(space.json('key list')).toMatchObject([{ sensitive: true, extractable: false }]);
  });

  it.each(['rsa', 'ecdsa', 'ed25519'])('imports an OpenSSH %s key and its public key', (type) => {
    space.tool(['ssh-keygen', '-q', '-t', type, '-N', '', '-C', 'id', '-f', 'id']);
    space.ok('key import id.pub');
    space.ok('key import id');
    expect(space.ok('key public --format ssh').stdout).toBe(space.read('id.pub'));
    expect(kinds()).toEqual(['Private id', 'Public id']);
  });

  it('names what is wrong with a file, and writes nothing', () => {
    addChain();
    space.tool('openssl pkey -in leaf.key -aes256 -passout pass:right -out enc.pem');
    space.tool('openssl genpkey -algorithm X448 -out x448.pem');
    space.tool(['ssh-keygen', '-q', '-t', 'ed25519', '-N', 'secret', '-f', 'locked']);
    space.write('cut.pem', space.read('leaf.key').slice(0, 120));
    expect(space.failure('key import enc.pem --passphrase wrong')).toMatchObject({
      status: 2,
      code: 'PASSPHRASE_INCORRECT',
    });
    expect(space.failure('key import enc.pem').code).toBe('SECRET_REQUIRED');
    expect(space.failure('key import cut.pem').message).toMatch(/truncated/);
    expect(space.failure('key import x448.pem').code).toBe('UNSUPPORTED_ALGORITHM');
    expect(space.failure('key import locked').message).toMatch(/passphrase/);
    expect(space.failure('key import leaf.pem').message).toMatch(/this is a certificate, not a private key/);
    expect(kinds()).toEqual([]);
  });
});

describe('PKCS#12', () => {
  it.each(['', '-legacy', '-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1'])(
    'opens one made with "%s", whatever its password',
    async (flags) => {
      addChain();
      for (const password of ['', 'pässwörd', 'plain']) {
        exportP12(password, flags);
        expect((await readPrivateKey(space.path('leaf.p12'), password)).chain).toHaveLength(2);
        await expect(readPrivateKey(space.path('leaf.p12'), 'wrong')).rejects.toMatchObject({
          code: 'PASSPHRASE_INCORRECT',
        });
      }
    },
  );

  it('finds the leaf by its key, leaves no orphan when the token is full, and can be run again', async () => {
    addChain();
    space.write('all.pem', space.read('cas.pem') + space.read('leaf.pem'));
    space.tool('openssl pkcs12 -export -inkey leaf.key -nocerts -certfile all.pem -out leaf.p12 -passout pass:x');
    const file = await readPrivateKey(space.write('bag.pem', space.read('leaf.key') + space.read('all.pem')));
    for (const failing of [2, 5]) {
      let writes = 0;
      const restore = alterModule({
        C_CreateObject: (real, ...args) => (++writes === failing ? failWith('CKR_DEVICE_MEMORY') : real(...args)),
      });
      await expect(withToken(ACCESS, (token) => importKey(token, file))).rejects.toMatchObject({
        code: 'TOKEN_FULL',
        message: expect.stringMatching(
          failing === 2 ? /Storing private key "leaf" failed/ : /Storing certificate "sub-ca" failed/,
        ),
      });
      restore();
      expect(kinds()).toEqual([]);
    }
    exportP12('x');
    const { changes } = space.json('key import leaf.p12 --passphrase x');
    expect(new Set(changes.filter(({ label }) => label === 'leaf').map(({ id }) => id)).size).toBe(1);
    expect(space.json('key import leaf.p12 --passphrase x').changes.map(({ action }) => action)).toEqual(
      Array(5).fill('keep'),
    );
    expect(kinds()).toEqual([
      'Certificate leaf',
      'Certificate root-ca',
      'Certificate sub-ca',
      'Private leaf',
      'Public leaf',
    ]);
  });

  it('is seen and paired by GnuTLS, NSS and OpenSSH', () => {
    addChain('rsa:2048');
    exportP12('x');
    space.ok('key import leaf.p12 --passphrase x');
    const p11tool = `p11tool --provider ${SOFTHSM} --login --set-pin ${PIN}`;
    expect(space.attempt(`${p11tool} --test-sign pkcs11:token=t;object=leaf;type=private`).stderr).toMatch(
      /Verifying against public key in the token... ok/,
    );
    const ids = space.tool(`${p11tool} --list-all pkcs11:token=t;object=leaf`).match(/^\tID: .*/gm);
    expect([ids.length, new Set(ids).size]).toEqual([3, 1]);
    space.write('nss/pin', PIN);
    space.tool('certutil -N -d sql:nss --empty-password');
    space.tool(`modutil -force -dbdir sql:nss -add soft -libfile ${SOFTHSM}`);
    expect(space.tool('certutil -L -d sql:nss -h t -f nss/pin')).toMatch(/t:leaf +u,u,u/);
    expect(space.tool(`ssh-keygen -D ${SOFTHSM}`)).toContain(
      space.ok('key public --key leaf --format ssh').stdout.split(' ')[1],
    );
  });
});

describe('certificates', () => {
  it('take the ID of their key, and are refused under that of another', () => {
    addChain();
    space.ok('key import leaf.key --id 45');
    expect(space.failure('cert import sub-ca.pem --id 45').code).toBe('KEY_MISMATCH');
    space.tool('openssl crl2pkcs7 -nocrl -certfile cas.pem -certfile leaf.pem -outform DER -out all.p7b');
    space.ok('cert import all.p7b');
    expect(objectsOn(space, 't')).toContain('Certificate leaf 45');
    addOpensslCertificate(space, 'leaf', { issuer: 'sub-ca' });
    expect(space.failure('cert import leaf.pem').code).toBe('OBJECT_EXISTS');
    space.ok('cert update leaf.pem');
    expect(space.failure('cert update sub-ca.pem --id 45').code).toBe('KEY_MISMATCH');
    space.ok('key relabel --key leaf --new-label mail');
    expect(space.ok('cert export --label mail').stdout).toBe(space.read('leaf.pem'));
  });

  it('need the SO PIN to be trusted, and say so first', () => {
    addChain();
    expect(space.failure('cert import root-ca.pem --trusted').message).toMatch(/Only the security officer.*SO PIN/);
    expect(kinds()).toEqual([]);
    space.ok(`cert import root-ca.pem --trusted --so-pin ${SO_PIN}`);
    expect(space.tool(`p11tool --provider ${SOFTHSM} --list-all-trusted pkcs11:token=t`)).toContain('root-ca');
  });

  it('are deleted as a chain up to a CA that certifies another', () => {
    addChain();
    addOpensslCertificate(space, 'other', { issuer: 'root-ca' });
    for (const file of ['cas.pem', 'leaf.pem', 'other.pem']) space.ok(`cert import ${file}`);
    expect(space.failure('cert delete --label leaf --chain').code).toBe('NOT_CONFIRMED');
    space.ok('cert delete --label leaf --chain --yes');
    expect(kinds()).toEqual(['Certificate other', 'Certificate root-ca']);
    space.ok('cert delete --label other --chain --yes');
    expect(kinds()).toEqual([]);
  });
});

it('stores secret keys that encrypt as OpenSSL does, from as few bytes as they take', async () => {
  space.ok('key import /dev/urandom --type des3 --label old');
  space.ok('key generate aes:192 --label made');
  space.write('aes', Buffer.alloc(32, 0xa7));
  space.ok('key import aes --type aes:256 --id 01');
  expect(space.json('key list').map(({ type }) => type)).toEqual(['aes:256', 'aes:192', 'des3']);
  space.write('block', 'sixteen bytes...');
  space.pkcs11Tool(`--encrypt --id 01 -m AES-CBC --iv ${'00'.repeat(16)} -i block -o theirs`, 't');
  expect(space.bytes('theirs')).toEqual(
    space.attempt(`openssl enc -aes-256-cbc -nopad -K ${'a7'.repeat(32)} -iv ${'00'.repeat(16)} -in block`).bytes,
  );
  expect(space.failure('key import block --type aes:256').message).toMatch(/has 16 bytes/);
  expect(await withToken(ACCESS, (token) => token.session.find({ CKA_CLASS: ck.CKO_SECRET_KEY }))).toEqual([]);
});

it('stores, replaces, relabels and deletes data', () => {
  space.write('note', 'one');
  space.ok('data put note --private --application app --oid 1.2.3');
  expect(space.pkcs11Tool('--read-object --type data --label note', 't')).toBe('one');
  expect(space.json('data list', { env: { TOKENSMITH_PIN: undefined } })).toEqual([]);
  space.write('note', 'two');
  expect(space.failure('data put note --application app').code).toBe('OBJECT_EXISTS');
  space.ok('data put note --application app --force');
  space.ok('data relabel --label note --new-label memo');
  expect(space.ok('data get --label memo').stdout).toBe('two');
  expect(space.failure('data delete --yes').code).toBe('USAGE');
  space.ok('data delete --label memo --yes');
  expect(objectsOn(space, 't')).toEqual([]);
});
