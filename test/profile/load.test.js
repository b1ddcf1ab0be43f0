import { existsSync, readdirSync } from 'node:fs';
import { beforeEach, describe, expect, it } from 'vitest';
import { formatName, loadProfile } from '../../src/index.js';
import { workspace } from '../support/workspace.js';

let space;
beforeEach(() => {
  space = workspace();
});
const load = (text, variables, suffix = '') => loadProfile(space.write('p.yaml', text) + suffix, { variables });

describe('YAML', () => {
  it('names the file, the line and the nearest key of a typo', () => {
    space.write('p.yaml', 'version: 1\nkeys:\n  - lable: k\n    type: ed25519\n');
    expect(space.failure('plan p.yaml')).toMatchObject({
      status: 2,
      message: 'p.yaml:3: unknown key "lable"',
      hint: 'Did you mean "label"?',
    });
  });

  it.each([
    ['keys: [{ label: k }]', /"type" or "import"/],
    ['keys: [{ label: k, type: "rsa:1024" }]', /too weak/],
    ['keys: [{ label: k, type: ed25519, id: 123 }]', /odd number/],
    ['keys: [{ label: k, type: ed25519 }, { label: k, type: ed25519 }]', /used twice/],
    ['keys: [{ label: k, type: ed25519, authId: 02 }]', /no PIN with auth ID 02/],
    ['pkcs15: { files: { cdf: 4401 } }', /file ID 4401 is used twice/],
    ['pin: 123456', /unknown key "pin"/],
    ['extends: p.yaml', /extends itself/],
    ['extends: pkcs15+onpin', /no option "onpin"/],
    ['token: { label: "${name}" }', /"name" has no value/],
    ['version: 2', /format version 2/],
  ])('refuses %s', (text, message) => {
    expect(() => load(text)).toThrow(message);
  });

  it('keeps a variable one value, and IDs as they are written', () => {
    const text =
      'keys:\n  - label: k\n    type: ed25519\n    id: 0010\n    certificate: { ca: pki, template: client, subject: "/O=A/CN=${name}" }';
    const [key] = load(text, { name: 'Smith, J/OU=x: y' }).keys;
    expect(key.id).toBe('0010');
    expect(formatName(key.certificate.subject)).toBe('CN=Smith\\, J/OU=x: y,O=A');
    expect(key.certificate.ca).toBe(space.path('pki'));
    expect(() => load(text, { name: 'a', nmae: 'b' })).toThrow(/no variable "nmae"/);
    expect(() => load('data: [{ label: d, file: "notes/${name}.txt" }]', { name: '../../x' })).toThrow(/file name/);
  });

  it('lays a file over the one that it extends, and an option over both', () => {
    space.write(
      'base/b.yaml',
      'extends: pkcs15\npins: { so: { maxLength: 20 } }\ndata: [{ label: a, file: a }, { label: b, file: b }]',
    );
    const text = 'extends: base/b.yaml\npins: { user: { attempts: 5 } }\ndata: [{ label: b, text: new }]';
    expect(load(text)).toMatchObject({
      policy: { hasSoPin: true, pin: { minLength: 4, attempts: 5 }, soPin: { maxLength: 20 } },
      data: [{ file: space.path('base/a') }, { text: 'new', file: undefined }],
    });
    expect(load(text, {}, '+onepin').policy.hasSoPin).toBe(false);
  });

  it('shows a profile as one that loads to the same', () => {
    const variables = { name: 'a', ca: space.path('ca') };
    const shown = load(space.ok('profile show identity+onepin').stdout, variables);
    const withoutPlaces = (value) =>
      JSON.stringify(value, (key, field) => (key === 'place' || key === 'description' ? undefined : field));
    expect(JSON.parse(withoutPlaces(shown))).toEqual(
      JSON.parse(withoutPlaces(loadProfile('identity+onepin', { variables }))),
    );
  });

  it('has a JSON Schema that knows every section', () => {
    const schema = space.json('profile schema');
    expect(schema.additionalProperties).toBe(false);
    expect(schema.properties.keys.items.properties.authority.required).toEqual(['dir', 'subject']);
  });
});

describe("OpenSC's profile language", () => {
  const SHIPPED = ['/usr/share/opensc', '/opt/homebrew/share/opensc'].find(existsSync);

  it('loads every profile that OpenSC ships, with each of its options', () => {
    const files = readdirSync(SHIPPED).filter((name) => name.endsWith('.profile'));
    expect(files.length).toBeGreaterThan(20);
    for (const file of files) {
      const options = Array.from(
        space.read(`${SHIPPED}/${file}`).matchAll(/^option (?!default)([\w-]+)/gm),
        ([, name]) => `+${name}`,
      );
      for (const option of ['', ...options])
        expect(loadProfile(`${SHIPPED}/${file}${option}`).policy).toHaveProperty('pin');
    }
  });

  it('reads macros, PINs and files, and reports once what it cannot use', () => {
    const path = space.write(
      'my.profile',
      `cardinfo { label = "Our card"; max-pin-length = 12; }
option default { macros { tries = 3; } }
option strict { macros { tries = 2; } }
pkcs15 { pkcs15-id-style = rfc2459; direct-certificates = yes; }
PIN user-pin { attempts = $tries; min-length = 6; reference = 1; }
filesystem { DF MF { DF PKCS15-AppDF { file-id = 6000; aid = A0:01; size = 10;
  EF PKCS15-CDF { file-id = 6004; size = 99; ACL = *=NONE; } } } }`,
    );
    const warnings = [];
    expect(loadProfile(`${path}+strict`, { onWarning: (message) => warnings.push(message) })).toMatchObject({
      label: 'Our card',
      policy: { pin: { attempts: 2, minLength: 6, maxLength: 12 } },
      layout: { idStyle: 'rfc2459', directCertificates: true, directory: '6000', aid: 'a001', files: { cdf: '6004' } },
    });
    expect(warnings).toEqual([expect.stringMatching(/not used: PIN reference, file acl, file size\.$/)]);
  });

  it('gives the line of a mistake', () => {
    expect(() => loadProfile(space.write('x.profile', 'PIN user-pin {\n atempts = 3;\n}'))).toThrow(
      /x.profile:2: unknown keyword/,
    );
  });
});
