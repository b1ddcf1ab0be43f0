import { existsSync, mkdirSync } from 'node:fs';
import { beforeEach, describe, expect, it } from 'vitest';
import { addOpensslCertificate, certificateText, verifyChain } from '../support/pki.js';
import { PIN, workspace } from '../support/workspace.js';

const ENGINE = '-engine pkcs11 -keyform engine';
const EASY_RSA = ['/usr/share/easy-rsa/easyrsa'].find(existsSync) ?? 'easyrsa';
let space;
beforeEach(() => {
  space = workspace();
});
const snapshot = (dir) => space.tool(['sh', '-c', `find ${dir} -type f -exec cksum {} + | sort`]);

function addOpensslCa(dir, policy) {
  mkdirSync(space.path(dir, 'newcerts'), { recursive: true });
  for (const [name, text] of Object.entries({ 'index.txt': '', serial: '1000\n', crlnumber: '1000\n' }))
    space.write(`${dir}/${name}`, text);
  space.write(
    `${dir}/openssl.cnf`,
    `[ ca ]
default_ca = main
[ main ]
dir = ${space.path(dir)}   # comment
new_certs_dir = $dir/newcerts
database = \${dir}/index.txt
serial = $dir/serial
crlnumber = $dir/crlnumber
certificate = $dir/ca.crt
default_md = sha384
default_days = 375
default_crl_days = 30
policy = names
[ names ]
${policy}
commonName = supplied
[ v3_intermediate_ca ]
basicConstraints = critical, CA:true, pathlen:0
keyUsage = critical, digitalSignature, cRLSign, keyCertSign
[ server_cert ]
basicConstraints = CA:FALSE
nsCertType = server
nsComment = "A server, #1"
keyUsage = critical, digitalSignature, keyEncipherment
extendedKeyUsage = serverAuth
subjectAltName = @hosts
crlDistributionPoints = URI:http://pki.example/ca.crl
certificatePolicies = 1.2.3.4
tlsfeature = status_request
[ hosts ]
DNS.1 = www.example
`,
  );
}

describe('the how-tos', () => {
  it('a root on a card from pkcs15-init and pkcs11-tool signs a sub-CA request from OpenSSL', () => {
    space.ok(`pkcs15-init --create-pkcs15 --profile pkcs15+onepin --pin ${PIN} --puk 654321`);
    space.pkcs11Tool('--keypairgen --key-type RSA:2048 --label RootCA-Key --id 01', 'Card');
    space.ok(
      `ca init --ca root --key pkcs11:object=RootCA-Key;type=private;pin-value=${PIN} --hash sha512 --days 3650 --subject '/C=US/O=Org/OU=Root CA/CN=Root'`,
    );
    space.addCsr('sub', '/C=US/O=Org/OU=Sub CA/CN=Sub', '-newkey rsa:2048 -sha512');
    space.ok('ca issue --ca root --template sub-ca sub.csr --out sub.pem');
    verifyChain(space, 'sub.pem', 'root');
    expect(certificateText(space, 'sub.pem')).toMatch(/sha512WithRSA[^]*CA:TRUE, pathlen:0/);
  });

  it('an `openssl ca` root on a token, with its intermediate in a file, is adopted, used and exported back', () => {
    space.addToken().pkcs11Tool('--keypairgen --key-type rsa:2048 --id 13', 'test');
    const key = `pkcs11:token=test%00%00;id=%13;type=private;pin-value=${PIN}`;
    addOpensslCa('old', 'organizationName = match');
    addOpensslCa('old-sub', 'organizationName = optional');
    space.tool(
      `openssl req -new -x509 -days 7300 ${ENGINE} -key ${key} -subj /O=Org/CN=Root -addext keyUsage=keyCertSign,cRLSign -out old/ca.crt`,
    );
    space.tool('openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -aes256 -pass pass:secret -out sub.key');
    space.tool('openssl req -new -key sub.key -passin pass:secret -subj /O=Org/CN=Sub -out sub.csr');
    space.tool(
      `openssl ca -batch -config old/openssl.cnf -extensions v3_intermediate_ca -days 3650 ${ENGINE} -keyfile ${key} -in sub.csr -out old-sub/ca.crt`,
    );
    const oldSub = 'openssl ca -batch -config old-sub/openssl.cnf -keyfile sub.key -passin pass:secret';
    for (const name of ['a', 'b', 'c'])
      space.tool(
        `${oldSub} -extensions server_cert -in ${space.addCsr(name, `/O=Zoë, Inc\\/X/CN=${name}`)} -out ${name}.pem`,
      );
    space.tool(`${oldSub} -revoke a.pem -crl_compromise 20200101000000Z`);
    space.tool(`${oldSub} -revoke b.pem -crl_hold holdInstructionReject`);
    space.tool('rm old-sub/newcerts/1001.pem');
    const before = snapshot('old old-sub');

    space.ok(`ca import --ca root --openssl old --key ${key}`);
    const report = space.json(
      'ca import --ca sub --openssl old-sub --chain old/ca.crt --key-file sub.key --passphrase secret',
    );
    expect(report).toMatchObject({
      certificates: 3,
      withFile: 2,
      revoked: 2,
      nextCrlNumber: '4096',
      templates: ['v3_intermediate_ca', 'server_cert'],
    });
    expect(report.skipped).toContain('[ server_cert ] tlsfeature = status_request');
    expect(snapshot('old old-sub')).toBe(before);
    expect(space.json('ca list --ca sub').map(({ subject, status }) => `${status} ${subject}`)).toEqual(
      ['revoked CN=a', 'hold CN=b', 'valid CN=c'].map((start) => `${start},O=Zoë\\, Inc/X`),
    );

    space.env.TOKENSMITH_PASSPHRASE = 'secret';
    space.ok(
      `ca issue --ca sub --template server_cert ${space.addCsr('d', '/L=Gone/CN=d', '-newkey rsa:2048')} --out d.pem`,
    );
    verifyChain(space, 'd.pem');
    for (const text of [
      'Subject: CN=d\n',
      'SSL Server',
      'A server, #1',
      'DNS:www.example',
      'pki.example/ca.crl',
      '1.2.3.4',
      'SHA384',
    ])
      expect(certificateText(space, 'd.pem')).toContain(text);
    expect(space.failure('ca issue --ca sub --template server_cert a.csr').message).toMatch(/compromised/);
    expect(space.failure('ca issue --ca root --template v3_intermediate_ca c.csr').message).toMatch(/needs O to match/);
    space.ok('ca revoke --ca sub d.pem --reason superseded');
    for (const name of ['root', 'sub']) {
      space.ok(`ca audit verify --ca ${name}`);
      space.ok(`ca export --ca ${name} --out-dir back-${name}`);
    }

    const asked =
      'openssl ocsp -index back-sub/index.txt -CA back-sub/ca.pem -rsigner back-sub/ca.pem -rkey sub.key -passin pass:secret -issuer back-sub/ca.pem';
    const which = '-cert a.pem -cert c.pem -cert d.pem -no_nonce';
    space.tool(`${asked} ${which} -respout answer.der`);
    expect(
      space
        .tool(`openssl ocsp -respin answer.der -CAfile old/ca.crt -issuer back-sub/ca.pem ${which}`)
        .match(/: (good|revoked)/g),
    ).toEqual([': revoked', ': good', ': revoked']);
    const crl = space.tool('openssl crl -noout -text', {
      input: space.tool('openssl ca -config back-sub/openssl.cnf -passin pass:secret -gencrl'),
    });
    expect(crl).toMatch(/CRL Number: \s+4096[^]*Jan {2}1 00:00:00 2020[^]*Hold[^]*Superseded/);
    space.tool(
      `openssl ca -batch -config back-root/openssl.cnf ${ENGINE} -passin pass:${PIN} -extensions client -in c.csr -out again.pem`,
    );
    space.tool('openssl verify -CAfile old/ca.crt -purpose sslclient again.pem');
    expect(space.tool('openssl x509 -noout -serial -in again.pem')).toBe('serial=1001\n');
  });
});

it('adopts, uses and exports a CA from easy-rsa', () => {
  const easyRsa = (line) =>
    space.tool(`${EASY_RSA} --batch --use-algo=ec --curve=prime256v1 ${line}`, {
      env: { EASYRSA_PKI: space.path('pki') },
    });
  for (const line of [
    'init-pki',
    'build-ca nopass',
    'build-server-full vpn nopass',
    'build-client-full gone nopass',
    'revoke gone keyCompromise',
  ])
    easyRsa(line);
  space.addToken();
  expect(space.failure('ca import --ca root --openssl pki --key-file pki/private/ca.key').hint).toMatch(/key import/);
  space.ok('key import pki/private/ca.key');
  expect(space.json('ca import --ca root --openssl pki')).toMatchObject({
    certificates: 2,
    withFile: 2,
    revoked: 1,
    templates: expect.arrayContaining(['server', 'client']),
  });
  space.ok(`ca issue --ca root --template server ${space.addCsr('new.example')} --out new.pem`);
  space.ok('ca renew --ca root --name vpn --out vpn.pem');
  expect(space.ok('ca renew --ca root').stderr).toMatch(/by its serial number/);
  space.ok('ca crl --ca root --out crl.pem');
  const verify = 'openssl verify -CRLfile crl.pem -crl_check -purpose sslserver';
  space.tool(`${verify} -CAfile pki/ca.crt new.pem vpn.pem pki/issued/vpn.crt`);
  space.tool(`${verify} -CAfile root/ca.pem new.pem vpn.pem`);
  space.ok('ca export --ca root --out-dir back');
  expect(
    space.tool('openssl crl -noout -text', {
      input: space.tool('openssl ca -config back/openssl.cnf -keyfile pki/private/ca.key -gencrl'),
    }),
  ).toContain('Key Compromise');
  expect(space.failure('ca import --ca twin --openssl pki').message).toMatch(/already signs for/);
});

describe('a large or damaged index', () => {
  const REASONS = ['', ',keyCompromise', ',superseded', ',keyTime,20200101000000Z'];
  const row = (number) =>
    `R\t491231235959Z\t250101000000Z${REASONS[number % 4]}\t${(0x100000 + number).toString(16).toUpperCase()}\tunknown\t/CN=n${number}\n`;
  beforeEach(() => {
    space.addToken().ok(`key import ${addOpensslCertificate(space, 'a-ca').replace('.pem', '.key')}`);
  });

  it.each([5000, 50_000])('gives a CRL of %i that OpenSSL accepts', (count) => {
    space.write('old/index.txt', Array.from({ length: count }, (_, number) => row(number)).join(''));
    space.ok('ca import --ca root --openssl old --cert a-ca.pem');
    space.ok('ca crl --ca root --out crl.pem');
    const { stdout, stderr } = space.attempt('openssl crl -in crl.pem -CAfile a-ca.pem -noout -text');
    expect(stderr).toBe('verify OK\n');
    expect(
      ['Serial Number', 'Key Compromise', 'Superseded', 'Invalidity'].map((text) => stdout.split(text).length - 1),
    ).toEqual([count, count / 2, count / 4, count / 4]);
    space.ok('ca audit verify --ca root');
  });

  it('names the line, and imports nothing', () => {
    for (const [line, problem] of [
      [row(2).replaceAll('\t', ' '), /1 fields/],
      [row(2).replace('1231', '1331'), /is not a time/],
      [row(2).replace('superseded', 'lost'), /not a reason/],
      [row(0), /twice/],
    ]) {
      space.write('old/index.txt', `${row(0)}\r\n${line}`);
      const { status, message } = space.failure('ca import --ca root --openssl old --cert a-ca.pem');
      expect([status, message]).toEqual([2, expect.stringMatching(new RegExp(`index.txt:3: .*${problem.source}`))]);
      expect(space.exists('root')).toBe(false);
    }
  });
});
