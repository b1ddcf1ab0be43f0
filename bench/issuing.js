import { cpSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { addRequests, ADOPT, emptyPeer, fillIndex, newCa, OPENSSL_CA, verifyFolder } from './fixtures.js';
import { counted, expect, MODULE, PIN, race, remove, run, shown, TOKENSMITH } from './harness.js';

const ISSUE = [TOKENSMITH, 'ca issue --ca ours --template client'];
export const speed = (ours, peer) => (peer ? `${(peer.seconds / ours.seconds).toFixed(1)} times its speed` : '');

async function batch(type, name, count, runs) {
  newCa(type);
  const files = await addRequests(count);
  run(...ADOPT);
  for (const folder of ['ours', 'softhsm']) cpSync(folder, `new-${folder}`, { recursive: true });
  const renew = () => {
    remove('ours', 'softhsm', 'out');
    for (const folder of ['ours', 'softhsm']) cpSync(`new-${folder}`, folder, { recursive: true });
  };
  const [ours, peer] = race(
    runs,
    { before: renew, command: [...ISSUE, 'requests --out-dir out'], check: () => verifyFolder('out', count) },
    {
      isPeer: true,
      before: emptyPeer,
      command: [OPENSSL_CA, '-out all.pem -infiles', files],
      check: () => verifyFolder('peer/newcerts', count),
    },
  );
  const rate = JSON.parse(
    run([process.execPath, fileURLToPath(new URL('token-rate.js', import.meta.url)), MODULE, PIN, type]),
  );
  const share = Math.round((100 * count) / ours.seconds / Math.max(rate.one, rate.all));
  return [
    [
      `${counted(count)} requests, ${name} CA`,
      shown(ours),
      `\`openssl ca -infiles\`: ${shown(peer)}`,
      speed(ours, peer),
    ],
    [
      'The same, as a rate',
      `${counted(count / ours.seconds)}/s`,
      `the token alone: ${counted(rate.one)}/s, on all cores ${counted(rate.all)}/s`,
      `${share}% of the higher`,
    ],
  ];
}

export const ecBatch = ({ scale, runs }) => batch('ec:P-256', 'P-256', 10_000 * scale, runs);
export const rsaBatch = ({ scale, runs }) => batch('rsa:4096', 'RSA-4096', 1000 * scale, runs);

const verifyOne = () => run('openssl verify -CAfile ca.pem one.pem');
const issueOne = { command: [...ISSUE, 'requests/0.csr --out one.pem --force'], check: verifyOne };

export async function largeStore({ scale, runs }) {
  const count = 1_000_000 * scale;
  newCa('ec:P-256');
  await addRequests(1);
  fillIndex(count);
  const [adopted] = race(1, { command: ADOPT });
  const verifyCrl = () => {
    expect(run('openssl crl -in crl.pem -CAfile ca.pem -noout').includes('verify OK'), 'the CRL does not verify');
    const entries = run('sh -c', ['openssl crl -in crl.pem -noout -text | grep -c "Serial Number"']);
    expect(Number(entries) === count / 10 && readFileSync('crl.pem').length > 0, `the CRL has ${entries} entries`);
  };
  const one = race(runs, issueOne, {
    isPeer: true,
    command: [OPENSSL_CA, '-in requests/0.csr -out one.pem'],
    check: verifyOne,
  });
  const crl = race(
    runs,
    { command: [TOKENSMITH, 'ca crl --ca ours --out crl.pem --force'], check: verifyCrl },
    { isPeer: true, command: [OPENSSL_CA, '-gencrl -out crl.pem'], check: verifyCrl },
  );
  return [
    [
      `One certificate, ${counted(count)} in the store`,
      shown(one[0]),
      `\`openssl ca\`: ${shown(one[1])}`,
      speed(...one),
    ],
    [
      `A CRL of ${counted(count / 10)}, from that store`,
      shown(crl[0]),
      `\`openssl ca -gencrl\`: ${shown(crl[1])}`,
      speed(...crl),
    ],
    ['`ca import` of that store (one run)', shown(adopted), '', ''],
  ];
}

export async function start({ runs }) {
  newCa('ec:P-256');
  await addRequests(1);
  run(...ADOPT);
  const [issue, help, bare] = race(
    5 * runs,
    issueOne,
    { command: [TOKENSMITH, '--help'] },
    { command: [[process.execPath], '-e 0'] },
  );
  const row = (name, ours) => [
    name,
    shown(ours),
    `\`node -e 0\`: ${shown(bare)}`,
    `${(ours.seconds / bare.seconds).toFixed(1)} times its time`,
  ];
  return [row('One `ca issue`, empty store', issue), row('`--help`', help)];
}
