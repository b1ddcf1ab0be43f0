// Each parser gets damaged copies of a good input, and may answer only with a result or with our own error.
// TOKENSMITH_TEST_FUZZ=100000 makes a long run with a new seed.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, it } from 'vitest';
import { readApplicant } from '../../src/ca/applicant.js';
import { parseOcspRequest } from '../../src/ca/ocsp/request.js';
import { parseConfig } from '../../src/ca/openssl/config.js';
import { readIndex } from '../../src/ca/openssl/index-file.js';
import { loadTemplate } from '../../src/ca/template/load.js';
import { parseFileInfo } from '../../src/card/file-info.js';
import { openEnvelope } from '../../src/formats/cms/envelope.js';
import { readCsv } from '../../src/formats/csv.js';
import { joinPassword, readParts } from '../../src/formats/dkek/custodians.js';
import { decodeHsmBackup, describeHsmKey, encodeHsmBackup, withPlace } from '../../src/formats/dkek/key-files.js';
import { alternativeNamesOf, basicConstraintsOf } from '../../src/formats/extensions.js';
import { formatGeneralName, parseGeneralName } from '../../src/formats/general-name.js';
import { parseName } from '../../src/formats/name-syntax.js';
import { encodeName } from '../../src/formats/name.js';
import { readBlocks } from '../../src/formats/pem.js';
import * as library from '../../src/index.js';
import { splitWords } from '../../src/inspect/explorer/words.js';
import { decodeKeyBackup } from '../../src/token/edit/backup-file.js';
import { decodeRecord, encodeRecord } from '../../src/token/record/encoding.js';
import { emptyRecord } from '../../src/token/record/model.js';
import { addOpensslCertificate } from '../support/pki.js';
import { ROOT, workspace } from '../support/workspace.js';

const space = workspace();
const longRun = Number(process.env.TOKENSMITH_TEST_FUZZ ?? 0);
const stored = (name) => readFileSync(join(ROOT, 'test/releases/fixtures/0.1.0', name));
const derOf = (bytes) => readBlocks({ bytes, source: 'seed' })[0].der;
const asInput = (bytes) => ({ bytes, source: 'input' });
const asText = (parse) => (bytes) => parse(bytes.toString());
const asFile = (name, parse) => (bytes) => parse(space.write(name, bytes));
const hex = (text) => Buffer.from(text, 'hex');
const made = (name) => () => space.bytes(name);

beforeAll(() => {
  addOpensslCertificate(space, 'a');
  space.addCsr('b', '/O=Example/CN=b', '-addext subjectAltName=DNS:b.example,IP:10.0.0.1,email:b@example.org');
  space.tool('openssl pkcs12 -export -in a.pem -inkey a.key -passout pass:p -iter 1 -nomac -certpbe NONE -out a.p12');
  space.tool('openssl pkcs8 -topk8 -in a.key -passout pass:p -iter 1 -outform DER -out sealed.key');
  space.tool('openssl ocsp -issuer a.pem -serial 1 -reqout ocsp');
  space.tool('openssl crl2pkcs7 -nocrl -certfile a.pem -outform DER -out a.p7');
  space.tool(['ssh-keygen', '-q', '-t', 'ecdsa', '-N', '', '-f', 'ssh']);
  space.addToken().ok('key import a.p12 --passphrase p');

  space.ok('pkcs15 export tree');
});

function lookAtCertificate(bytes) {
  for (const each of library.readCertificates(bytes))
    [library.formatName(each.subject), alternativeNamesOf(each).map(formatGeneralName), basicConstraintsOf(each)];
}

const CONFIG = '[ca]\ndir = /a # b\ndatabase = $dir/"x y"\\\n${ca::dir}\n[v3]\nkeyUsage = critical, keyCertSign\n';
const OPENSC_PROFILE =
  'option default { macros { min = 4; } }\npin user-pin { min-length = $min; attempts = 3; }\nfilesystem { DF MF { path = 3F00; DF PKCS15-AppDF { file-id = 5015; } } }';
const readKey = (bytes) => library.readPrivateKey(bytes, 'p');
const hsmBackup = () => {
  const description = describeHsmKey(library.readPublicKeyFile(space.path('ssh.pub')), { label: 'a', id: '01' }, [
    'sign',
  ]);
  return encodeHsmBackup({ blob: Buffer.alloc(40), description });
};

const PARSERS = {
  'a certificate in PEM': [made('a.pem'), lookAtCertificate],
  'a certificate in DER': [() => derOf(stored('kept.pem')), lookAtCertificate],
  'a PKCS#7 bundle': [made('a.p7'), lookAtCertificate],
  'a request': [() => derOf(space.bytes('b.csr')), readApplicant],
  'a PKCS#12': [made('a.p12'), readKey],
  'an encrypted PKCS#8': [made('sealed.key'), readKey],
  'a plain key': [() => derOf(space.bytes('a.key')), readKey],
  'an OpenSSH key': [made('ssh'), readKey],
  'an OpenSSH public key': [made('ssh.pub'), library.readPublicKeyFile],
  'an OCSP request': [made('ocsp'), parseOcspRequest],
  'a CMS envelope': [() => stored('profile.sealed'), (bytes) => [...openEnvelope([bytes].values()).content]],
  'a key backup': [() => stored('mail.backup'), (bytes) => decodeKeyBackup(asInput(bytes))],
  'a Nitrokey backup': [
    hsmBackup,
    (bytes) => withPlace(decodeHsmBackup(asInput(bytes)).description, { label: 'b', id: '02' }),
  ],
  "a custodian's part": [
    () => 'Prime : e8:0b:3c:5d:11:22:33:45\nShare ID : 1\nShare value : 01:02',
    (bytes) => readParts([bytes]).map(joinPassword),
  ],
  "a token's record": [() => encodeRecord({ generation: 1, record: emptyRecord() }), decodeRecord],
  ...Object.fromEntries(
    Object.entries({
      directories: 5031,
      tokenInfo: 5032,
      authObjects: 4401,
      privateKeys: 4402,
      certificates: 4404,
    }).map(([part, id]) => [
      library.PKCS15_FILES[part].name,
      [made(`tree/3F00/5015/${id}`), (bytes) => library.PKCS15_FILES[part].decode(bytes)],
    ]),
  ),
  'BER-TLV': [() => derOf(space.bytes('a.pem')), (bytes) => library.treeLines(library.tlvTree(bytes))],
  'an ATR': [() => hex('3bfe1800008131fe458031815448534d31738021408107fa'), library.decodeAtr],
  'an APDU': [() => hex('00a40400000002aabb0000'), library.parseApdu],
  "a file's control information": [() => hex('620e81020043820101830234018a0105'), parseFileInfo],
  'a saved tree': [() => stored('tree.json'), library.readSavedTree],
  "Cardpeek's XML": [() => library.cardpeekXml(library.tlvTree(hex('6f03840100'))), library.readSavedTree],
  'an explorer line': [() => 'put 01 "a b" 0a:0b # c', asText(splitWords)],
  'a URI': [() => 'pkcs11:token=a%20b;id=%01;slot-id=1?pin-value=x&module-name=y', asText(library.parsePkcs11Uri)],
  'a subject': [() => 'CN=a\\,b+OU="c",2.5.4.10=#0c0161,C=GB', asText((text) => encodeName(parseName(text)))],
  'an alternative name': [() => 'IP:2001:db8::10.0.0.1', asText(parseGeneralName)],
  'an openssl.cnf': [() => CONFIG, asText((text) => parseConfig(text, 'input', () => {}))],
  'an index.txt': [
    () => 'R\t491231235959Z\t250101000000Z,keyTime,20200101000000Z\t0A\tunknown\t/CN=a\\xC3\\xA4\n',
    asFile('index.txt', (path) => [...readIndex(path)]),
  ],
  'a CSV file': [() => 'title\nname;pin\n"a ""b""";0012\n', asFile('a.csv', (path) => readCsv(path, ['name', 'pin']))],
  'a profile': [() => stored('profile.yaml'), asFile('a.yaml', library.loadProfile)],
  'an OpenSC profile': [() => OPENSC_PROFILE, asFile('a.profile', library.loadProfile)],
  'a template': [() => readFileSync(join(ROOT, 'ca/templates/server.yaml')), asFile('t.yaml', loadTemplate)],
};

const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 0x30, 0x7f, 0x80, 0x84, 0xff, ...Buffer.from('\n "\\$&*,:={[#')));
const edit = fc.tuple(
  fc.noBias(fc.nat(99_999)),
  fc.constantFrom(0, 1, 1, 1, 4, 10_000),
  fc.array(byte, { maxLength: 2 }),
);

it.each(Object.keys(PARSERS))('%s', async (name) => {
  const [seed, parse] = [Buffer.from(PARSERS[name][0]()), PARSERS[name][1]];
  await parse(seed);
  const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
    const bytes = [...seed];
    for (const [place, removed, added] of edits) bytes.splice(place % seed.length, removed, ...added);
    try {
      await parse(Buffer.from(bytes));
    } catch (error) {
      if (!library.isTokensmithError(error) || error.code === 'INTERNAL') throw error;
    }
  });
  await fc.assert(property, {
    includeErrorInReport: true,
    ...(longRun ? { numRuns: longRun } : { numRuns: 300, seed: 1 }),
  });
});
