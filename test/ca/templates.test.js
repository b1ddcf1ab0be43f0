import { beforeAll, describe, expect, test } from 'vitest';
import { listIssued, templateNames } from '../../src/index.js';
import { addRoot, addSubCa, certificateText, issue, verifyChain } from '../support/pki.js';
import { workspace } from '../support/workspace.js';

let space;
beforeAll(async () => {
  space = workspace();
  await addRoot(space, { subject: '/C=GB/O=Example/CN=Root', urls: { crl: ['http://pki.example.com/root.crl'] } });
});

const template = (text) => space.write(`template-${Math.random().toString(36).slice(2)}.yaml`, text);

describe('built-in templates', () => {
  test('are the seven that the manual names', () => {
    expect(templateNames()).toEqual(['client', 'code-signing', 'email', 'ocsp', 'root', 'server', 'sub-ca']);
  });

  test.each([
    ['server', 'sslserver', '/CN=www.example.com', 'DNS:www.example.com'],
    ['client', 'sslclient', '/CN=device-01', 'TLS Web Client Authentication'],
    ['email', 'smimesign', '/CN=User/emailAddress=user@example.com', 'email:user@example.com'],
    ['code-signing', 'any', '/CN=Build', 'Code Signing'],
    ['ocsp', 'ocsphelper', '/CN=Responder', 'OCSP No Check'],
  ])('%s is fit for its purpose', async (name, purpose, subject, expected) => {
    space.addCsr(name, subject);
    await issue(space, 'root', name, { template: name });
    space.tool(`openssl verify -x509_strict -purpose ${purpose} -CAfile root/ca.pem ${name}.pem`);
    expect(certificateText(space, `${name}.pem`)).toContain(expected);
    expect(certificateText(space, `${name}.pem`)).toContain('URI:http://pki.example.com/root.crl');
  });
});

describe('a template of your own', () => {
  test('sets every kind of extension', async () => {
    space.addCsr('full', '/CN=full', '-addext subjectAltName=DNS:a.example,IP:2001:db8::1,email:a@example.com');
    const file = template(`
extends: client
keyUsage: [digitalSignature, nonRepudiation]
extendedKeyUsage: [clientAuth, 1.2.3.4]
alternativeNames: { allow: [DNS, IP, email], add: ['URI:urn:example:fleet'] }
policies:
  - 2.23.140.1.2.1
  - { oid: 1.2.3.5, cps: 'https://example.com/cps', notice: For tests }
urls: { crl: 'http://example.com/x.crl', issuer: 'http://example.com/x.cer', ocsp: 'http://ocsp.example.com' }
extensions:
  - { oid: 1.2.3.6, text: hello }
  - { oid: 1.2.3.7, der: '0500' }
`);
    await issue(space, 'root', 'full', { template: file });
    verifyChain(space, 'full.pem', 'root');
    const text = certificateText(space, 'full.pem');
    for (const part of [
      'Digital Signature, Non Repudiation',
      'TLS Web Client Authentication, 1.2.3.4',
      'DNS:a.example, IP Address:2001:DB8:0:0:0:0:0:1, email:a@example.com, URI:urn:example:fleet',
      'Policy: 2.23.140.1.2.1',
      'CPS: https://example.com/cps',
      'Explicit Text: For tests',
      'URI:http://example.com/x.crl',
      'CA Issuers - URI:http://example.com/x.cer',
      'OCSP - URI:http://ocsp.example.com',
      'hello',
      '1.2.3.7',
    ])
      expect(text).toContain(part);
  });

  test('holds subjects to match, supplied and optional', async () => {
    const file = template('extends: client\nsubject: { C: match, O: match, OU: optional, CN: supplied }');
    const ask = (name, subject, more) =>
      space.addCsr(name, subject) && issue(space, 'root', name, { template: file, ...more });
    await expect(ask('foreign', '/C=DE/O=Example/CN=a')).rejects.toThrow('needs C to match');
    await expect(ask('nameless', '/C=GB/O=Example')).rejects.toThrow('needs CN');
    const warnings = [];
    const { subject } = await ask('extra', '/C=GB/L=Leeds/O=example/CN=a', { onWarning: (w) => warnings.push(w) });
    expect(subject).toBe('CN=a,O=example,C=GB');
    expect(warnings).toEqual([expect.stringContaining('L=Leeds is left out')]);
  });

  test('with a typo names its line and the nearest key', async () => {
    await expect(issue(space, 'root', 'typo', { template: template('days: 5\nkeyUsages: []') })).rejects.toMatchObject({
      code: 'TEMPLATE_INVALID',
      message: expect.stringMatching(/yaml:2: unknown key "keyUsages"/),
      hint: 'Did you mean "keyUsage"?',
    });
  });
});

describe('a request', () => {
  test('cannot make itself a CA or choose its usages', async () => {
    space.addCsr('bold', '/CN=bold', '-addext basicConstraints=critical,CA:TRUE -addext keyUsage=keyCertSign');
    await issue(space, 'root', 'bold');
    expect(certificateText(space, 'bold.pem')).toContain('CA:FALSE');
    expect(certificateText(space, 'bold.pem')).not.toContain('Certificate Sign');
  });

  test('keeps the characters that other libraries rewrite', async () => {
    space.addCsr('odd', '/O=Acme "West" Ltd/OU=#1/CN=DOM\\\\user Zoë');
    await issue(space, 'root', 'odd');
    expect(certificateText(space, 'odd.pem')).toContain('O=Acme "West" Ltd,OU=#1,CN=DOM\\user Zoë');
  });
});

describe("an issuer's limits", () => {
  test('name constraints are judged as OpenSSL judges them', async () => {
    const constraints = template(`
extends: sub-ca
nameConstraints:
  permitted: ['DNS:example.com', 'IP:10.0.0.0/8', 'email:example.com', 'URI:.example.com']
  excluded: ['DNS:secret.example.com']
`);
    await addSubCa(space, { name: 'fenced', template: constraints });
    const ask = (name) => issue(space, 'fenced', 'inside', { alternativeNames: [name], force: true });
    for (const name of [
      'DNS:example.com',
      'DNS:A.Example.COM',
      'IP:10.9.8.7',
      'email:a@example.com',
      'URI:https://a.example.com/x',
    ]) {
      await ask(name);
      space.tool('openssl verify -x509_strict -CAfile root/ca.pem -untrusted fenced/ca.pem inside.pem');
    }
    for (const name of [
      'DNS:badexample.com',
      'DNS:a.secret.example.com',
      'DNS:*.example.com',
      'IP:11.0.0.1',
      'IP:::1',
      'email:a@sub.example.com',
      'URI:https://a.example.com@example.org/',
    ])
      await expect(ask(name), name).rejects.toThrow('[name-constraints]');
  });

  test('a path length of 0 allows no CA below', async () => {
    await addSubCa(space, { name: 'last' });
    await expect(issue(space, 'last', 'deeper', { template: 'sub-ca' })).rejects.toThrow('[issuer-path-length]');
  });

  test('with 30 days left, 365 are refused when asked for and capped when they are the default', async () => {
    const ca = await addSubCa(space, { name: 'short', days: 30 });
    await expect(issue(space, 'short', 'late', { days: 365 })).rejects.toThrow('[issuer-lifetime]');
    expect(await listIssued({ ca })).toEqual([]);
    const warnings = [];
    await issue(space, 'short', 'late', { onWarning: (warning) => warnings.push(warning) });
    const end = (file) => space.tool(`openssl x509 -noout -enddate -in ${file}`);
    expect(end('late.pem')).toBe(end('short/ca.pem'));
    expect(warnings).toEqual([expect.stringContaining('cut short')]);
  });
});
