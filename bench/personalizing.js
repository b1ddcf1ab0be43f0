import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { counted, expect, MODULE, PIN, race, remove, run, shown, SO_PIN, startAfresh, TOKENSMITH } from './harness.js';
import { speed } from './issuing.js';

/** Both sides store the same keys and certificates, as neither could make certificates for new keys in the same way. */
export function personalize({ scale, runs }) {
  startAfresh();
  const names = Array.from({ length: 50 * scale }, (_, number) => `k${number}`);
  const tool = `pkcs11-tool --module ${MODULE} --token-label bench --login --pin ${PIN}`;
  const script = ['set -e', `softhsm2-util --init-token --free --label bench --so-pin ${SO_PIN} --pin ${PIN}`];
  for (const [number, name] of names.entries()) {
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    writeFileSync(`${name}.key`, privateKey.export({ type: 'pkcs8', format: 'pem' }));
    run(`openssl req -x509 -key ${name}.key -subj /CN=${name} -out ${name}.pem`);
    const place = `--label ${name} --id ${number.toString(16).padStart(4, '0')}`;
    script.push(
      `${tool} --write-object ${name}.key --type privkey ${place}`,
      `${tool} --write-object ${name}.pem --type cert ${place}`,
    );
  }
  writeFileSync('peer.sh', script.join('\n'));
  const keys = names.map((label) => ({ label, import: `${label}.key` }));
  const certificates = names.map((label) => ({ label, file: `${label}.pem` }));
  writeFileSync('profile.yaml', JSON.stringify({ token: { label: 'bench' }, keys, certificates }));
  const before = () => {
    remove('softhsm/tokens');
    mkdirSync('softhsm/tokens');
  };
  const check = () => {
    const listing = run(`${tool} --list-objects`);
    for (const kind of [/^Private Key Object/gm, /^Certificate Object/gm])
      expect(listing.match(kind).length === names.length, 'objects are missing');
    run(
      `${tool} --sign --mechanism ECDSA --signature-format openssl --id ${/label: +k0\n +ID: +(\w+)/.exec(listing)[1]} -i ${digest} -o signature`,
    );
    run(`openssl pkeyutl -verify -certin -inkey k0.pem -in ${digest} -sigfile signature`);
  };
  const digest = 'digest';
  writeFileSync(digest, Buffer.alloc(32, 1));
  const [ours, peer] = race(
    runs,
    { before, command: [TOKENSMITH, 'apply profile.yaml'], check },
    { isPeer: true, before, command: ['sh peer.sh'], check },
  );
  return [
    [
      `A token with ${counted(names.length)} EC keys and certificates`,
      shown(ours),
      `a pkcs11-tool script: ${shown(peer)}`,
      speed(ours, peer),
    ],
  ];
}

/** Only to show that memory does not grow with the file. */
export function largeFile() {
  startAfresh();
  run(TOKENSMITH, 'token init --label bench');
  run(TOKENSMITH, 'key generate rsa:2048 --label k');
  run(TOKENSMITH, 'key public --out k.pem');
  writeFileSync('large', '');
  truncateSync('large', 2 ** 30);
  const steps = {
    sign: {
      command: [TOKENSMITH, 'sign --in large --out signature'],
      check: () => run('openssl dgst -sha256 -verify k.pem -signature signature large'),
    },
    encrypt: { command: [TOKENSMITH, 'encrypt --in large --out sealed'] },
    decrypt: { command: [TOKENSMITH, 'decrypt --in sealed --out opened'], check: () => run('cmp large opened') },
  };
  return Object.entries(steps).map(([name, step]) => [
    `\`${name}\`, a file of 1 GiB (one run)`,
    shown(race(1, step)[0]),
    '',
    '',
  ]);
}
