/** Runs whole programs in a scratch directory with its own SoftHSM2, and measures them. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createPrivateSoftHsm, findModules } from '../dist/lib/index.js';

export const PIN = '048213';
export const SO_PIN = '0092837465102938';
export const MODULE = findModules().find((path) => /softhsm/i.test(path));
export const TOKENSMITH = [process.execPath, fileURLToPath(new URL('../dist/bin/tokensmith.js', import.meta.url))];
const GNU_TIME = process.platform === 'darwin' ? 'gtime' : '/usr/bin/time';

const scratch = mkdtempSync(join(tmpdir(), 'tokensmith-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
process.on('SIGINT', () => process.exit(130));
// Node would parse that bundle at each start, which is neither our time nor that of a bare Node.
delete process.env.NODE_EXTRA_CA_CERTS;
Object.assign(process.env, {
  TOKENSMITH_MODULE: MODULE,
  PKCS11_MODULE_PATH: MODULE,
  TOKENSMITH_PIN: PIN,
  TOKENSMITH_SO_PIN: SO_PIN,
});

/** Moves into a new directory with an empty token store. */
export function startAfresh() {
  process.chdir(scratch);
  rmSync('work', { recursive: true, force: true });
  process.env.SOFTHSM2_CONF = createPrivateSoftHsm(join(scratch, 'work/softhsm'));
  process.chdir('work');
}

export function remove(...paths) {
  for (const path of paths) rmSync(path, { recursive: true, force: true });
}

/** A command is an array; each string in it is split at spaces, and each inner array is taken as it is. */
export function wordsOf(command) {
  return command.flatMap((part) => (Array.isArray(part) ? part : part.split(' ')));
}

export function run(...command) {
  const [program, ...args] = wordsOf(command);
  const { status, stdout, stderr, error } = spawnSync(program, args, { encoding: 'utf8', maxBuffer: 1 << 30 });
  if (status !== 0)
    throw new Error(`${[program, ...args].slice(0, 12).join(' ')} failed: ${error ?? stderr.slice(-2000)}`);
  return stdout + stderr;
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

function measure({ command, before, check }) {
  before?.();
  // Or one contender would wait for what the other has left unwritten.
  run('sync');
  writeFileSync('peak', '');
  const start = performance.now();
  run([GNU_TIME], '-f %M -o peak', ...command);
  const seconds = (performance.now() - start) / 1000;
  check?.();
  return { seconds, megabytes: Number(readFileSync('peak', 'utf8')) / 1024 };
}

/** Runs the contenders in turn, and gives each one's median time and highest peak of memory. Peers come last. */
export function race(runs, ...contenders) {
  const running = process.argv.includes('--alone') ? contenders.filter(({ isPeer }) => !isPeer) : contenders;
  const rounds = Array.from({ length: runs }, () => running.map(measure));
  return running.map((_, index) => ({
    seconds: median(rounds.map((round) => round[index].seconds)),
    megabytes: Math.max(...rounds.map((round) => round[index].megabytes)),
  }));
}

export function shown({ seconds, megabytes } = {}) {
  if (seconds === undefined) return 'not run';
  return `${seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${seconds.toFixed(2)} s`}, ${Math.round(megabytes)} MB`;
}

export function counted(count) {
  return Math.round(count).toLocaleString('en');
}

export function expect(condition, problem) {
  if (!condition) throw new Error(`The output is wrong: ${problem}`);
}
