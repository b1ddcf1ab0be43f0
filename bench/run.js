// npm run bench -- [NAME...] [--runs N] [--scale N] [--alone]. It prints the table of docs/benchmarks.md.
import { spawnSync } from 'node:child_process';
import { cpus, networkInterfaces, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { run } from './harness.js';
import { ecBatch, largeStore, rsaBatch, start } from './issuing.js';
import { ocsp } from './ocsp.js';
import { largeFile, personalize } from './personalizing.js';

const CASES = { ec: ecBatch, rsa: rsaBatch, store: largeStore, start, token: personalize, ocsp, file: largeFile };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '5' },
    scale: { type: 'string', default: '1' },
    alone: { type: 'boolean' },
    'rows-only': { type: 'boolean' },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(CASES, name));
if (unknown) throw new Error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(CASES).join(', ')}`);

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
const isOffline = Object.values(networkInterfaces()).every((addresses) => addresses.every(({ internal }) => internal));

function runInOwnNetwork(name) {
  const self = [
    process.execPath,
    fileURLToPath(import.meta.url),
    name,
    '--runs',
    values.runs,
    '--scale',
    values.scale,
    '--rows-only',
  ];
  const inside = ['--map-root-user', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh', ...self];
  if (spawnSync('unshare', inside, { stdio: 'inherit' }).status === 0) return;
  console.error(`The benchmark "${name}" did not finish. It needs Linux network namespaces.`);
  process.exitCode = 1;
}

if (!values['rows-only']) {
  const versions = `Node ${process.versions.node}, ${/\S+ \S+/.exec(run('openssl version'))}, SoftHSM ${run('softhsm2-util --version').trim()}`;
  console.log(`${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB; ${versions}\n`);
  printRow(['Work', 'tokensmith', 'Beside', 'Result']);
  printRow(Array(4).fill('---'));
}
for (const name of positionals.length > 0 ? positionals : Object.keys(CASES)) {
  if (name === 'ocsp' && !isOffline) runInOwnNetwork(name);
  else (await CASES[name]({ runs: Number(values.runs), scale: Number(values.scale) })).forEach(printRow);
}
