import { crlPem, initCa, installCaCertificate, issueCertificate, signCrls } from '../../src/index.js';
import { PIN, SOFTHSM } from './workspace.js';

export const ACCESS = { module: SOFTHSM, pin: PIN };

/** A root CA in the directory `name`, on a new token of the same name. */
export async function addRoot(space, { name = 'root', type = 'ec:P-256', ...options } = {}) {
  space.addToken(name);
  const ca = space.path(name);
  await initCa({ ...ACCESS, ca, token: name, generate: type, subject: `/O=Example/CN=${name}`, ...options });
  return ca;
}

/** A CA below `issuer`, on a new token. `template` and `days` are those of its own certificate. */
export async function addSubCa(space, { issuer = 'root', name = 'sub', template = 'sub-ca', days, ...options } = {}) {
  const ca = await addRoot(space, { name, subordinate: true, ...options });
  const request = space.path(name, 'request.csr');
  const { certificate } = await issueCertificate({ ...ACCESS, ca: space.path(issuer), template, days, request });
  await installCaCertificate({ ...ACCESS, ca, certificate: certificate.der, chain: [space.path(issuer, 'chain.pem')] });
  return ca;
}

/** Issues NAME.pem for NAME.csr, which is made first if it is missing. */
export function issue(space, ca, name, options = {}) {
  if (!space.exists(`${name}.csr`)) space.addCsr(name);
  const files = { request: space.path(`${name}.csr`), out: space.path(`${name}.pem`) };
  return issueCertificate({ ...ACCESS, ca: space.path(ca), template: 'client', ...files, ...options });
}

/** Throws unless both OpenSSL and GnuTLS accept a certificate of the CA in `ca` under the root in `root`. */
export function verifyChain(space, file, ca = 'sub', root = 'root') {
  space.tool(`openssl verify -x509_strict -check_ss_sig -CAfile ${root}/ca.pem -untrusted ${ca}/chain.pem ${file}`);
  space.write('whole-chain.pem', space.read(file) + space.read(`${ca}/chain.pem`));
  space.tool(`certtool --verify --load-ca-certificate ${root}/ca.pem --infile whole-chain.pem`);
}

export function certificateText(space, file) {
  return space.tool(['openssl', 'x509', '-noout', '-text', '-nameopt', 'utf8,sep_comma_plus', '-in', file]);
}

/** With OpenSSL alone: NAME.key and NAME.pem, signed by `issuer`, or by itself. A name that ends in "ca" is a CA. */
export function addOpensslCertificate(space, name, { issuer, type = 'ec -pkeyopt ec_paramgen_curve:P-256' } = {}) {
  const key = space.exists(`${name}.key`) ? `-key ${name}.key` : `-newkey ${type} -nodes -keyout ${name}.key`;
  const signer = issuer ? `-CA ${issuer}.pem -CAkey ${issuer}.key` : '';
  const isCa = name.endsWith('ca') ? 'TRUE' : 'FALSE';
  space.tool(
    `openssl req -x509 ${key} ${signer} -subj /CN=${name} -addext basicConstraints=critical,CA:${isCa} -out ${name}.pem`,
  );
  return `${name}.pem`;
}

/** What pkcs11-tool sees on a token, as "Kind label id" lines in order. Our own record is left out. */
export function objectsOn(space, token, pin = PIN) {
  const listing = space.tool([
    'pkcs11-tool',
    '--module',
    SOFTHSM,
    '--slot',
    slotOf(space, token),
    '--login',
    '--pin',
    pin,
    '-O',
  ]);
  return listing
    .split(/^(?=\S)/m)
    .filter((entry) => /^\w+ (Key )?Object|^Data object/.test(entry) && !/application:\s+'tokensmith'/.test(entry))
    .map((entry) =>
      [/^\w+/.exec(entry)[0], /label: +'?(.*?)'?$/m.exec(entry)?.[1], /^ +ID: +(\w+)/m.exec(entry)?.[1]]
        .filter(Boolean)
        .join(' '),
    )
    .sort();
}

/** pkcs11-tool takes --token-label as a prefix, so "t" could find "t (two)". */
export function slotOf(space, label) {
  const slots = space.tool(['pkcs11-tool', '--module', SOFTHSM, '-L']).split(/^Slot /m);
  return /\((0x\w+)\)/.exec(slots.find((slot) => /token label +: (.*)/.exec(slot)?.[1] === label))[1];
}

/** Signs the CRLs of every key of these CAs into crls.pem. */
export async function writeCrls(space, ...names) {
  const crls = [];
  for (const name of names) crls.push(...(await signCrls({ ...ACCESS, ca: space.path(name), generation: 'all' })));
  space.write('crls.pem', crls.map(crlPem).join(''));
}

/** What OpenSSL and GnuTLS make of a certificate, given crls.pem: `good`, `revoked`, or their complaint. */
export function revocationVerdicts(space, file, { anchor = 'root/ca.pem', chain = 'sub/chain.pem' } = {}) {
  space.write('whole-chain.pem', space.read(file) + space.read(chain));
  return [
    `openssl verify -crl_check_all -CAfile ${anchor} -untrusted ${chain} -CRLfile crls.pem ${file}`,
    `certtool --verify --load-ca-certificate ${anchor} --load-crl crls.pem --infile whole-chain.pem`,
  ].map((line) => {
    const { status, stdout, stderr } = space.attempt(line);
    return status === 0 ? 'good' : (/revoked/.exec(stdout + stderr)?.[0] ?? stdout + stderr);
  });
}
