/** One CA key on SoftHSM2, with a directory for tokensmith and one for `openssl ca`. */
import { generateKeyPairSync } from 'node:crypto';
import { appendFileSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { buildCsr, csrPem } from '../dist/lib/formats/csr.js';
import { parseName } from '../dist/lib/formats/name-syntax.js';
import { encodeName } from '../dist/lib/formats/name.js';
import { softwareSigner } from '../dist/lib/formats/signature.js';
import { expect, PIN, remove, run, startAfresh, TOKENSMITH } from './harness.js';

const KEY = `pkcs11:token=bench;object=ca;type=private;pin-value=${PIN}`;
export const OPENSSL_CA = `openssl ca -batch -notext -config openssl.cnf -engine pkcs11 -keyform engine -keyfile ${KEY}`;

/** The same extensions as our template `client` gives. */
const CONFIG = `[ca]
default_ca = bench
[bench]
database = peer/index.txt
new_certs_dir = peer/newcerts
crlnumber = peer/crlnumber
certificate = ca.pem
rand_serial = yes
unique_subject = no
default_md = sha256
default_days = 365
default_crl_days = 30
policy = any
x509_extensions = client
[any]
commonName = supplied
[client]
basicConstraints = critical,CA:FALSE
keyUsage = critical,digitalSignature
extendedKeyUsage = clientAuth
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
`;

export function emptyPeer() {
  remove('peer');
  mkdirSync('peer/newcerts', { recursive: true });
  writeFileSync('peer/index.txt', '');
  writeFileSync('peer/crlnumber', '01\n');
}

/** The key, `ca.pem`, and the empty directory `peer`. `adopt` makes ours. */
export function newCa(type) {
  startAfresh();
  run(TOKENSMITH, 'token init --label bench');
  run(TOKENSMITH, `key generate ${type} --label ca --usage sign`);
  run(
    `openssl req -x509 -new -engine pkcs11 -keyform engine -key ${KEY} -subj /CN=Bench -days 3650 -out ca.pem -addext keyUsage=critical,keyCertSign,cRLSign,digitalSignature`,
  );
  writeFileSync('openssl.cnf', CONFIG);
  emptyPeer();
}

export const ADOPT = [TOKENSMITH, 'ca import --ca ours --openssl peer --cert ca.pem --token bench --key ca'];

/** Distinct P-256 requests in the folder `requests`. */
export async function addRequests(count) {
  mkdirSync('requests');
  const files = [];
  for (let number = 0; number < count; number++) {
    const signer = softwareSigner(generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey);
    files.push(`requests/${number.toString(36)}.csr`);
    writeFileSync(
      files.at(-1),
      csrPem(await buildCsr(signer, { subject: encodeName(parseName(`/CN=device-${number}`)) })),
    );
  }
  return files;
}

export const serialOf = (number) => `4${number.toString(16).toUpperCase().padStart(31, '0')}`;

/** Every tenth is revoked. */
export function fillIndex(count) {
  for (let start = 0; start < count; start += 10_000) {
    const rows = Array.from({ length: Math.min(10_000, count - start) }, (_, offset) => {
      const number = start + offset;
      const [status, revocation] = number % 10 === 0 ? ['R', '250101000000Z,superseded'] : ['V', ''];
      return `${status}\t491231235959Z\t${revocation}\t${serialOf(number)}\tunknown\t/CN=device-${number}\n`;
    });
    appendFileSync('peer/index.txt', rows.join(''));
  }
}

export function verifyFolder(folder, count) {
  const files = readdirSync(folder).map((name) => `${folder}/${name}`);
  expect(files.length === count, `${folder} has ${files.length} certificates`);
  while (files.length > 0) run('openssl verify -CAfile ca.pem', files.splice(0, 5000));
}
