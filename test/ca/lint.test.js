import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  generatePrimeSync,
  checkPrimeSync,
  sign,
} from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { drafterFor, encodeDraft, randomSerial } from '../../src/ca/draft.js';
import { weakKeyFindings } from '../../src/ca/lint/weak-keys.js';
import { loadTemplate } from '../../src/ca/template/load.js';
import * as der from '../../src/formats/der.js';
import { parseKeyPairType } from '../../src/formats/key-type.js';
import { parseName } from '../../src/formats/name-syntax.js';
import { ecPublicKey, ed25519PublicKey, fromKeyObject, rsaPublicKey } from '../../src/formats/public-key.js';
import { readWhole } from '../../src/formats/tlv.js';
import { listIssued } from '../../src/index.js';
import { alterModule } from '../support/faults.js';
import { addRoot, issue, verifyChain } from '../support/pki.js';
import { workspace } from '../support/workspace.js';

let space;
beforeAll(async () => {
  space = workspace();
  await addRoot(space);
});

const bytesOf = (number) =>
  Buffer.from(number.toString(16).padStart(2 * Math.ceil(number.toString(16).length / 2), '0'), 'hex');
const rules = (key) => [...weakKeyFindings(key)].map(({ rule }) => rule);
const rsa = (modulus, exponent = 65537n) => rsaPublicKey(bytesOf(modulus), bytesOf(exponent));
const prime = (options) => generatePrimeSync(1030, { bigint: true, ...options });

describe('weak keys', () => {
  const [p, q] = [prime(), prime()];

  test('sound keys have no finding', () => {
    expect(rules(rsa(p * q))).toEqual([]);
    for (let round = 0; round < 20; round++)
      expect(rules(fromKeyObject(generateKeyPairSync('ed25519').publicKey))).toEqual([]);
  });

  test('RSA: size, exponent, small factor, close primes and ROCA', () => {
    expect(rules(rsa(p))).toEqual(['rsa-size']);
    for (const exponent of [1n, 3n, 65538n]) expect(rules(rsa(p * q, exponent))).toEqual(['rsa-exponent']);
    expect(rules(rsa(p * q * 751n))).toEqual(['rsa-small-factor']);
    let neighbour = p + (1n << 400n);
    while (!checkPrimeSync(neighbour)) neighbour += 2n;
    expect(rules(rsa(p * neighbour))).toEqual(['rsa-close-primes']);

    let primorial = 1n;
    for (let n = 2n; n <= 167n; n++) if (checkPrimeSync(n)) primorial *= n;
    const flawedPrime = (exponent) => {
      let candidate = (p / primorial + exponent ** 130n) * primorial + (65537n ** exponent % primorial);
      while (!checkPrimeSync(candidate)) candidate += primorial;
      return candidate;
    };
    expect(rules(rsa(flawedPrime(41n) * flawedPrime(59n)))).toEqual(['rsa-roca']);
  });

  test('points off the curve, or of small order', () => {
    const { curve } = parseKeyPairType('ec:P-256');
    expect(rules(ecPublicKey(curve, Buffer.concat([Buffer.of(4), Buffer.alloc(64, 7)])))).toEqual(['ec-point']);
    const littleEndian = (y) => Buffer.concat([Buffer.of(y), Buffer.alloc(31)]);
    for (const y of [0, 1, 2]) expect(rules(ed25519PublicKey(littleEndian(y)))).toEqual(['ec-point']);
  });

  test("a request for OpenSSL's RSA-1024 is refused", async () => {
    space.addCsr('small', '/CN=small', '-newkey rsa:1024');
    await expect(issue(space, 'root', 'small')).rejects.toThrow('[rsa-size]');
  });
});

describe('the linter stops the token from signing', () => {
  test.each([
    ['extends: sub-ca\nkeyUsage: [cRLSign]', 'ca-key-usage'],
    ['keyUsage: [keyCertSign]', 'ca-only'],
    ['pathLength: 1', 'ca-only'],
    ['keyUsage: [keyEncipherment]', 'key-usage'],
    ['keyUsage: [keyAgreement]\nextendedKeyUsage: codeSigning', 'extended-key-usage'],
    ["extensions: [{ oid: 2.5.29.19, critical: true, der: '30030101ff' }]", 'extension-duplicate'],
    ["extensions: [{ oid: 2.5.29.37, der: '3000' }]", 'extension-empty'],
    ['policies: [1.2.3, 1.2.3]', 'policy-duplicate'],
  ])('%j: %s', async (text, rule) => {
    let signatures = 0;
    alterModule({ C_SignInit: (real, ...args) => (signatures++, real(...args)) });
    const refusal = await issue(space, 'root', 'linted', { template: space.write('t.yaml', text) }).catch((e) => e);
    expect(refusal.code).toBe('LINT_FAILED');
    expect(refusal.details.findings).toContainEqual(expect.objectContaining({ rule }));
    expect([signatures, space.exists('linted.pem'), await listIssued({ ca: space.path('root') })]).toEqual([
      0,
      false,
      [],
    ]);
  });

  test.each([
    ['DNS:under score.example', 'alternative-name'],
    ['email:nobody', 'alternative-name'],
  ])('a request with the name %s', async (name, rule) => {
    space.addCsr('named', '/CN=named', ['-addext', `subjectAltName=${name}`]);
    await expect(issue(space, 'root', 'named')).rejects.toThrow(`[${rule}]`);
  });
});

describe('what we emit is DER', () => {
  test.each([
    ['80ff', '0080ff'],
    ['000001', '01'],
    ['0080', '0080'],
  ])('the serial %s is positive and minimal', (serial, encoded) => {
    const publicKey = fromKeyObject(generateKeyPairSync('ed25519').publicKey);
    const applicant = { publicKey, subject: parseName('/CN=x'), alternativeNames: [] };
    const draft = { ...drafterFor({ template: loadTemplate('root') })(applicant), serial: Buffer.from(serial, 'hex') };
    expect(readWhole(encodeDraft(draft, der.sequence())).children()[1].value.toString('hex')).toBe(encoded);
  });

  test('random serials need no sign byte and have no leading zero', () => {
    const serials = Array.from({ length: 2000 }, randomSerial);
    expect(serials.filter((serial) => serial.length > 20 || serial[0] === 0 || serial[0] >= 0x80)).toEqual([]);
    expect(new Set(serials.map((serial) => serial.toString('hex'))).size).toBe(2000);
  });

  test('a request whose name is one unsorted SET is verified over its own bytes', async () => {
    space.tool('openssl genpkey -algorithm ed25519 -out unsorted.key');
    const key = createPrivateKey(space.read('unsorted.key'));
    const attribute = (oid, text) => der.sequence(der.oid(oid), der.text(text));
    const [long, short] = [attribute('2.5.4.10', 'A long organization'), attribute('2.5.4.3', 'z')];
    const spki = createPublicKey(key).export({ type: 'spki', format: 'der' });
    const name = der.sequence(der.tlv(0x31, Buffer.concat([long, short])));
    const info = der.sequence(der.integer(0), name, spki, der.tlv(0xa0, Buffer.alloc(0)));
    space.write(
      'unsorted.csr',
      der.sequence(info, der.sequence(der.oid('1.3.101.112')), der.bitString(sign(null, info, key))),
    );
    const { certificate } = await issue(space, 'root', 'unsorted');
    expect(certificate.subject).toEqual(der.sequence(der.tlv(0x31, Buffer.concat([short, long]))));
    verifyChain(space, 'unsorted.pem', 'root');
  });
});
