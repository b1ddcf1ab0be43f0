import { spawn, spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { requireModule } from '../../src/token/module-paths.js';
import { createPrivateSoftHsm } from '../../src/token/private-softhsm.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const COMMAND = join(ROOT, 'dist/bin/tokensmith.js');
export const SOFTHSM = requireModule('softhsm2');
export const PIN = '048213';
export const SO_PIN = '0092837465102938';

const directories = [];

/** In memory where there is room, as SoftHSM2 and SQLite wait for a disk at every step. */
function scratchRoot() {
  const { bavail, bsize } = existsSync('/dev/shm') ? statfsSync('/dev/shm') : {};
  return bavail * bsize > 2 ** 31 ? '/dev/shm' : tmpdir();
}

export function removeWorkspaces() {
  for (const directory of directories.splice(0)) rmSync(directory, { recursive: true, force: true });
}

/** Words from a string, where 'single quotes' group. An array is taken as it is. */
export function words(line) {
  return Array.isArray(line)
    ? line
    : (line.match(/(?:'[^']*'|[^\s'])+/g) ?? []).map((word) => word.replaceAll("'", ''));
}

function outcome(status, signal, bytes, stderr) {
  const stdout = bytes.toString();
  return {
    status,
    signal,
    bytes,
    stdout,
    stderr,
    get json() {
      return JSON.parse(stdout);
    },
  };
}

export function succeeded(result, line) {
  if (result.status !== 0) throw new Error(`${line} exited with ${result.status}\n${result.stdout}${result.stderr}`);
  return result;
}

export function failureOf(result, line) {
  if (result.status === 0 || /^\s+at /m.test(result.stderr))
    throw new Error(`${line} did not fail cleanly\n${result.stdout}${result.stderr}`);
  return { status: result.status, ...result.json.error };
}

export function startProgram([program, ...args], options) {
  const child = spawn(program, args, options);
  const [stdout, stderr] = [[], []];
  child.stdout.on('data', (chunk) => stdout.push(chunk));
  child.stderr.on('data', (chunk) => stderr.push(chunk));
  const ended = new Promise((done) => {
    child.on('close', (status, signal) =>
      done(outcome(status, signal, Buffer.concat(stdout), Buffer.concat(stderr).toString())),
    );
  });
  return { child, ended };
}

/**
 * A scratch directory with a SoftHSM2 store of its own. The library in this process uses the newest one.
 * Programs run inside it, with TOKENSMITH_PIN set; pass `{ env: { NAME: undefined } }` to unset a variable.
 */
export function workspace() {
  const dir = realpathSync(mkdtempSync(join(scratchRoot(), 'tokensmith-')));
  directories.push(dir);
  process.env.SOFTHSM2_CONF = createPrivateSoftHsm(join(dir, 'softhsm'));
  const env = { ...process.env, TOKENSMITH_PIN: PIN, PKCS11_MODULE_PATH: SOFTHSM };
  const spawnOptions = (options) => ({ cwd: dir, ...options, env: { ...env, ...options?.env } });

  const space = {
    dir,
    env,
    path: (...parts) => resolve(dir, ...parts),
    exists: (name) => existsSync(space.path(name)),
    read: (name, encoding = 'utf8') => readFileSync(space.path(name), encoding),
    bytes: (name) => readFileSync(space.path(name)),
    write(name, content) {
      mkdirSync(dirname(space.path(name)), { recursive: true });
      writeFileSync(space.path(name), content);
      return space.path(name);
    },

    /** Runs any program and returns how it ended. */
    attempt(line, options) {
      const [program, ...args] = words(line);
      const result = spawnSync(program, args, { timeout: 170_000, maxBuffer: 1 << 28, ...spawnOptions(options) });
      if (result.error && result.error.code !== 'EPIPE') throw result.error;
      return outcome(result.status, result.signal, result.stdout, result.stderr.toString());
    },
    /** Runs any program, which must succeed, and returns its standard output. */
    tool: (line, options) => succeeded(space.attempt(line, options), line).stdout,
    pkcs11Tool: (line, token) =>
      space.tool([
        'pkcs11-tool',
        '--module',
        SOFTHSM,
        ...(token ? ['--token-label', token] : []),
        '--login',
        '--pin',
        PIN,
        ...words(line),
      ]),

    /** Runs tokensmith and returns how it ended. */
    run: (line, options) => space.attempt([process.execPath, COMMAND, ...words(line)], options),
    ok: (line, options) => succeeded(space.run(line, options), line),
    json: (line, options) => space.ok([...words(line), '--json'], options).json,
    /** Runs tokensmith, which must fail without a stack trace, and returns `{ status, code, message, hint }`. */
    failure: (line, options) => failureOf(space.run([...words(line), '--json'], options), line),
    /** Starts tokensmith without waiting. `ended` resolves to how it ended. */
    start: (line, options) => startProgram([process.execPath, COMMAND, ...words(line)], spawnOptions(options)),

    /** A token made by SoftHSM2's own tool. */
    addToken(label = 'test') {
      space.tool(['softhsm2-util', '--init-token', '--free', '--label', label, '--so-pin', SO_PIN, '--pin', PIN]);
      return space;
    },
    /** Has OpenSSL make NAME.key and NAME.csr; `more` is added to its arguments. */
    addCsr(name, subject = `/CN=${name}`, more = []) {
      const key = words(more).includes('-newkey') ? [] : ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256'];
      space.tool([
        'openssl',
        'req',
        '-new',
        '-utf8',
        '-nodes',
        ...key,
        '-keyout',
        `${name}.key`,
        '-out',
        `${name}.csr`,
        '-subj',
        subject,
        ...words(more),
      ]);
      return `${name}.csr`;
    },
  };
  return space;
}
