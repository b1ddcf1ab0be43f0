// node test/releases/make-fixture.js DIR: stores everything that this build can store. Run it once for each release
// that changes a format, and check DIR in. A fixture is never changed afterwards.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createPrivateSoftHsm } from '../../dist/lib/index.js';

const PROFILE = `version: 1
extends: pkcs15
token: { label: fixture }
pins:
  more: [{ authId: '02', label: second }]
keys:
  - { label: root, type: ec:P-256, authority: { dir: ca, subject: /O=Example/CN=Fixture Root, days: 36500 } }
  - { label: mail, type: rsa:2048, extractable: true, nonRepudiation: true }
  - { label: hidden, type: ed25519, authId: '02' }
data: [{ label: note, text: hello, private: true }]
`;

const destination = resolve(process.argv[2]);
const cwd = mkdtempSync(join(tmpdir(), 'fixture-'));
const env = {
  ...process.env,
  SOFTHSM2_CONF: createPrivateSoftHsm(join(cwd, 'softhsm')),
  TOKENSMITH_MODULE: 'softhsm2',
  TOKENSMITH_OPERATOR: 'fixture',
  TOKENSMITH_PIN: '048213',
  TOKENSMITH_PIN_02: '222222',
  TOKENSMITH_PASSPHRASE: 'fixture-passphrase',
};
writeFileSync(join(cwd, 'profile.yaml'), PROFILE);
writeFileSync(join(cwd, 'template.yaml'), 'version: 1\nextends: client\ndays: 30000\nmaxDays: 30000\n');
for (const line of [
  'apply profile.yaml --so-pin 0092837465102938 --puk 44444444',
  ...['kept', 'revoked'].flatMap((name) => [
    `key csr --key mail --subject /CN=${name} --out ${name}.csr`,
    `ca issue --ca ca --template template.yaml ${name}.csr --out ${name}.pem`,
  ]),
  'ca revoke --ca ca revoked.pem --reason superseded',
  'ca crl --ca ca --out first.crl',
  'ca backup --ca ca --out ca.backup',
  'key backup --key mail --out mail.backup',
  'encrypt --key mail --in profile.yaml --out profile.sealed',
  'card tlv 6f03840100 --out tree.json',
]) {
  const command = fileURLToPath(new URL('../../dist/bin/tokensmith.js', import.meta.url));
  execFileSync(process.execPath, [command, ...line.split(' ')], { cwd, env, stdio: 'inherit' });
}
cpSync(cwd, destination, { recursive: true, filter: (path) => !path.endsWith('.conf') });
rmSync(cwd, { recursive: true });
