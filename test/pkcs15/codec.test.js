import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { isTokensmithError } from '../../src/errors.js';
import { PKCS15_FILES } from '../../src/pkcs15/codec/files.js';
import * as model from '../../src/pkcs15/model.js';

const SEEDED = { seed: 15, numRuns: 60 };
const bytes = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

const hex = (minLength = 0, maxLength = 24) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array).toString('hex'));
const text = fc.string({ unit: 'binary', maxLength: 60, size: 'max' });
const number = fc.oneof(fc.nat(300), fc.nat());
const oid = fc.array(fc.nat(), { maxLength: 5 }).map((arcs) => ['1.2', ...arcs].join('.'));
const time = fc.constantFrom('19991231235959Z', '20500101000000Z');
const some = (names) => fc.subarray([...names]);
const oneOf = (names) => fc.constantFrom(...names);
const record = (required, optional = {}) =>
  fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required), noNullPrototype: true });
const list = (item) => fc.array(item, { maxLength: 3 });

const path = record({ path: hex() }, { index: number, length: number, aid: hex(5, 16) });
const url = fc.constant({ other: '1303612f62' });
const value = fc.oneof(path, record({ direct: hex(0, 300) }), url);
const object = (required, optional) =>
  record(
    { flags: some(model.OBJECT_FLAGS), ...required },
    {
      label: text,
      authId: hex(),
      userConsent: number,
      accessRules: list(record({ modes: some(model.ACCESS_MODES) }, { authId: hex() })),
      ...optional,
    },
  );
const key = (types, optional) =>
  object(
    { type: oneOf(types), id: hex(), usage: some(model.USAGE_FLAGS), native: fc.boolean(), value },
    { access: some(model.ACCESS_FLAGS), reference: number, algorithms: list(number), ...optional },
  );
const subject = fc.constantFrom('3000', '300c310a300806035504030c0161');
const asymmetricKey = fc.oneof(
  key(['rsa'], { subject, bits: number }),
  key(['ec'], { subject, bits: number, curve: oid }),
  key(model.KEY_PAIR_TYPES, { subject }),
);

const CONTENTS = {
  applications: list(
    record({ aid: hex(5, 16) }, { label: text, path: hex(), oid, odf: path, tokenInfo: path, unusedSpace: path }),
  ),
  directories: list(record({ kind: oneOf(model.DIRECTORY_KINDS), value })),
  tokenInfo: record(
    { version: number, flags: some(model.TOKEN_FLAGS) },
    {
      serial: hex(),
      manufacturer: text,
      label: text,
      issuer: text,
      holder: text,
      lastUpdate: time,
      language: fc.constantFrom('en', 'fi'),
      algorithms: list(
        record(
          {
            reference: number,
            mechanism: number,
            parameters: fc.constantFrom('0500', '06032b6570'),
            operations: some(model.OPERATIONS),
          },
          { oid, cardReference: number },
        ),
      ),
    },
  ),
  unusedSpace: list(record({ path }, { authId: hex() })),
  authObjects: list(
    fc.oneof(
      object(
        {
          type: fc.constant('pin'),
          id: hex(),
          pinFlags: some(model.PIN_FLAGS),
          encoding: oneOf(model.PIN_ENCODINGS),
          minLength: number,
          storedLength: number,
          reference: number,
        },
        { maxLength: number, padding: hex(1, 1), lastChange: time, path },
      ),
      object({ type: oneOf(model.AUTH_TYPES.slice(1)), id: hex(), attributes: fc.constant('3003040101') }),
    ),
  ),
  privateKeys: list(asymmetricKey),
  publicKeys: list(asymmetricKey),
  secretKeys: list(key(model.SECRET_KEY_TYPES, { bits: number })),
  certificates: list(object({ type: oneOf(model.CERTIFICATE_TYPES), id: hex(), authority: fc.boolean(), value })),
  dataObjects: list(
    fc.oneof(
      object({ type: oneOf(['opaque', 'external']), value }, { application: text, oid }),
      object({ type: fc.constant('oid'), value: fc.constant({ other: '300706032b65700500' }) }),
    ),
  ),
};

describe.each(Object.entries(PKCS15_FILES))('%s', (part, codec) => {
  test('comes back as it was written, whatever fills the rest of the file', () => {
    const filler = fc.tuple(fc.nat(5), fc.constantFrom(0, 0xff)).map(([size, byte]) => Buffer.alloc(size, byte));
    fc.assert(
      fc.property(CONTENTS[part], filler, (content, rest) => {
        expect(codec.decode(Buffer.concat([codec.encode(content), rest]))).toEqual(content);
      }),
      SEEDED,
    );
  });

  test('gives only our own errors when it is damaged', () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(CONTENTS[part], damage, fc.nat(3), (content, changes, cut) => {
        const file = codec.encode(content);
        for (const [offset, byte] of changes) file[offset % file.length] = byte;
        try {
          codec.decode(file.subarray(0, file.length - cut));
        } catch (error) {
          expect(isTokensmithError(error, 'INVALID_INPUT'), String(error)).toBe(true);
          expect(error.message).toContain(codec.name);
        }
      }),
      SEEDED,
    );
  });
});

const CERTIFICATE = { type: 'x509', label: 'a', flags: [], id: '45', authority: false, value: { path: '4701' } };
const CERTIFICATE_DER = '3014 30030c0161 3003040145 a108 3006 3004 04024701';

test('defaults are left out, and OpenSSL reads the result', () => {
  const file = PKCS15_FILES.certificates.encode([CERTIFICATE]);
  expect(file).toEqual(bytes(CERTIFICATE_DER));
  expect(spawnSync('openssl', ['asn1parse', '-inform', 'der'], { input: file }).stdout.toString()).toMatch(
    /UTF8STRING +:a\n[^]*cont \[ 1 \]/,
  );
});

test('erased entries, unknown members and unknown types are passed over', () => {
  const extended = '3019 30030c0161 3008 040145 9f3002abcd a108 3006 3004 04024701';
  const warnings = [];
  const file = bytes(`0003 300100 ${extended} be00 ${CERTIFICATE_DER} 0000`);
  expect(PKCS15_FILES.certificates.decode(file, { onWarning: (text) => warnings.push(text) })).toEqual([
    CERTIFICATE,
    CERTIFICATE,
  ]);
  expect(warnings).toEqual(['CDF: an entry with the unknown tag be is left out.']);
});

test('a reference that lacks its sign byte is read as the card meant it', () => {
  const [pin] = PKCS15_FILES.authObjects.decode(
    bytes('301b 3000 3003040101 a112 3010 03020780 0a0101 020104 020108 800181'),
  );
  expect(pin).toMatchObject({ id: '01', reference: 0x81, minLength: 4, storedLength: 8 });
});

test('a missing member is named', () => {
  expect(() => PKCS15_FILES.certificates.decode(bytes('3004 3000 3000'))).toThrow(/CDF.*"id" of entry 1 is missing/);
});
