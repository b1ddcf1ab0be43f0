import { beforeAll, expect, test } from 'vitest';
import { readCertificate, readCertificates } from '../../src/index.js';
import { readObject } from '../../src/formats/pem.js';
import { workspace } from '../support/workspace.js';

let space, pem, der;
beforeAll(() => {
  space = workspace();
  space.addCsr('a');
  space.tool('openssl req -x509 -in a.csr -key a.key -out a.pem');
  pem = space.read('a.pem');
  der = space.attempt('openssl x509 -in a.pem -outform der').bytes;
});

test.each([
  ['DER', () => der],
  ['a byte-order mark', () => `\uFEFF${pem}`],
  ['UTF-16 from PowerShell', () => Buffer.from(`\uFEFF${pem.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['UTF-16 big-endian without a mark', () => Buffer.from(pem, 'utf16le').swap16()],
  ['old Mac line ends', () => pem.replaceAll('\n', '\r')],
  ['text around it', () => Buffer.from(`Grüße,\n${space.tool('openssl x509 -text -in a.pem')}Bye`, 'latin1')],
  ['bare base64', () => der.toString('base64')],
  ['indentation', () => pem.replace(/^/gm, '\t  ')],
  ['quoted mail', () => pem.replace(/^/gm, '> ')],
  ['line breaks turned into spaces', () => pem.replaceAll('\n', ' ')],
  ['line breaks lost', () => pem.replaceAll('\n', '')],
  ['the \\n of a JSON string', () => JSON.stringify(pem)],
  ['its key in front', () => space.read('a.key') + pem],
  ['trust settings', () => space.tool('openssl x509 -in a.pem -trustout -addtrust serverAuth')],
])('a certificate is read with %s', (_, variant) => {
  expect(readCertificate(Buffer.from(variant())).der).toEqual(der);
});

test('NEW CERTIFICATE REQUEST is a request', () => {
  const request = space.tool('openssl req -in a.csr -newhdr');
  expect(request).toContain('NEW CERTIFICATE REQUEST');
  const expected = space.attempt('openssl req -in a.csr -outform der').bytes;
  expect(readObject(Buffer.from(request), 'request', (bytes) => bytes)).toEqual(expected);
});

test('several blocks are all read', () => {
  space.addCsr('b');
  const other = space.tool('openssl req -x509 -in b.csr -key b.key');
  expect(readCertificates(Buffer.from(pem + other))).toHaveLength(2);
});

test.each([
  [() => space.read('a.csr'), 'this is a certificate request, not a certificate'],
  [() => space.read('a.key'), 'this is a private key, not a certificate'],
  [() => space.tool('openssl pkey -in a.key -pubout'), 'this is a public key, not a certificate'],
  [() => '', 'the file is empty'],
  [() => 'hello, world', 'this is not PEM, base64 or DER'],
  [() => pem.slice(0, 200), 'the file is truncated'],
  [() => der.subarray(0, 200), 'it is truncated'],
  [() => pem.replace(/\n./, '\n!'), 'not valid base64'],
])('bad input %# is named for what it is', (input, message) => {
  expect(() => readCertificate(Buffer.from(input()))).toThrow(message);
});
