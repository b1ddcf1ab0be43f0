import { readdirSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { runHere } from '../support/in-process.js';
import { addOpensslCertificate } from '../support/pki.js';
import { workspace } from '../support/workspace.js';

it('no output and no file of a verbose run holds a secret that it used', async () => {
  const secrets = ['pin', 'puk', 'so', 'so-puk', 'new', 'wrong', 'phrase'].map((name) => `S3cret-${name}-7431`);
  const [pin, puk, so, soPuk, fresh, wrong, phrase] = secrets;
  const space = workspace();
  addOpensslCertificate(space, 'mail', { type: 'rsa:2048' });
  space.tool(`openssl pkcs12 -export -in mail.pem -inkey mail.key -passout pass:${phrase} -out mail.p12`);
  space.write('p.yaml', 'token: { label: t }\nkeys: [{ label: mail, import: mail.p12, extractable: true }]');
  const uri = `pkcs11:token=t;object=ca?pin-value=${pin}`;
  const steps = [
    [0, `apply p.yaml --pin ${pin} --puk ${puk} --so-pin ${so} --so-puk ${soPuk} --passphrase ${phrase}`],
    [0, `ca init --ca ca --token pkcs11:token=t?pin-value=${pin} --key ca --generate ec:P-256 --subject /CN=Root`],
    [0, `key csr --key ${uri.replace('=ca', '=mail')} --subject /CN=a --out a.csr`],
    [0, `ca init --ca other --key pkcs11:token=t;object=mail?pin-value=${pin} --force --subject /CN=Other`],
    [0, `ca issue --ca ca --template client a.csr --out a.pem --pin ${pin}`],
    [1, `ca crl --ca ca --out crl.pem --pin ${wrong}`],
    [0, `ca report --ca ca --out report.html`],
    [0, `ca backup --ca ca --out ca.backup`],
    [0, `key backup --key mail --out mail.backup --pin ${pin} --passphrase ${phrase}`],
    [2, `key import mail.p12 --pin ${pin} --passphrase ${wrong}`],
    [1, `key list --token pkcs11:token=missing?pin-value=${pin}`],
    [2, `key list --token pkcs11:token=%zz;pin-value=${pin}`],
    [2, `key generate ec:P-256 --label ${uri} --pin ${pin}`],
    [2, `key list --pim=${pin}`],
    [2, `key list ${pin}`],
    [2, `${pin} list`],
    [0, `token show --pin ${pin}`],
    [0, `pkcs15 export files --pin ${pin}`],
    [0, `pin change --pin ${pin} --new-pin ${fresh}`],
    [0, `pin unblock --puk ${puk} --new-pin ${pin}`],
    [1, `token erase --so-pin ${wrong} --yes`],
  ];
  const seen = [];
  for (const [status, line] of steps) {
    const result = await runHere(space, `${line} --verbose`);
    expect(result.status, `${line}\n${result.stderr}`).toBe(status);
    seen.push([line, Buffer.from(result.stdout + result.stderr)]);
  }
  const { stdout, stderr } = space.run(`pkcs15-init -vvv -G rsa:2048 --auth-id 01 --pin ${wrong}`);
  const files = readdirSync(space.dir, { recursive: true }).filter((name) => statSync(space.path(name)).isFile());
  seen.push(['pkcs15-init', Buffer.from(stdout + stderr)], ...files.map((name) => [name, space.bytes(name)]));
  const spellings = secrets.flatMap((secret) => [
    secret,
    Buffer.from(secret).toString('hex'),
    Buffer.from(secret, 'utf16le'),
  ]);
  expect(
    seen.filter(([, bytes]) => spellings.some((spelling) => bytes.includes(spelling))).map(([name]) => name),
  ).toEqual([]);
});
