/**
 * A private pcscd with two vpcd readers. It has its own mount, network and process namespaces, because pcscd's socket
 * path is compiled in and vpcd listens on every interface.
 *
 *   describeWithReaders('a card', () => {
 *     it('is listed', async () => {
 *       const rig = await cardRig(workspace());
 *       await rig.insert(card);
 *       await rig.tool('opensc-tool --atr');
 *
 * Inserted cards answer from this process, so nothing may block it while they are in use: run programs through the
 * rig, whose methods are those of a workspace but asynchronous. The library's card functions reach the newest rig.
 */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, it } from 'vitest';
import { Pcsc } from '../../src/card/pcsc.js';
import { insertCard, VPCD_PORT } from '../../src/card/vpcd.js';
import { COMMAND, failureOf, startProgram, succeeded, words } from './workspace.js';

export const READERS = ['Test Reader 00 00', 'Test Reader 00 01'];
const PORTS = [VPCD_PORT, VPCD_PORT + 1];
const INIT = fileURLToPath(new URL('card-rig-init.js', import.meta.url));
const NAMESPACES = ['--map-root-user', '--mount', '--net', '--pid', '--fork', '--kill-child'];
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
const DRIVER = ['/usr/lib/pcsc/drivers/serial/libifdvpcd.so', '/usr/lib64/pcsc/drivers/serial/libifdvpcd.so'].find(
  existsSync,
);

function findObstacle() {
  if (process.platform !== 'linux') return 'a private pcscd needs Linux namespaces';
  if (!DRIVER) return 'vsmartcard-vpcd is not installed';
  const probe = 'mount -t tmpfs tmpfs /run && ip link set lo up && pcscd --version';
  const { status, stderr, error } = spawnSync('unshare', [...NAMESPACES, 'sh', '-c', probe], { env: { PATH } });
  return status === 0 ? undefined : `pcscd cannot be isolated here: ${error?.message ?? stderr.toString().trim()}`;
}

const obstacle = findObstacle();

/** `describe` for tests that need a rig. Where there can be none they are skipped, with the reason; in CI they fail. */
export function describeWithReaders(title, body) {
  if (!obstacle) return describe(title, body);
  if (process.env.CI) {
    return it(title, () => {
      throw new Error(`These tests must run in CI, but ${obstacle}`);
    });
  }
  process.stderr.write(`Skipping "${title}": ${obstacle}\n`);
  return describe.skip(title, body);
}

const running = new Set();
afterAll(() => Promise.all([...running].map((rig) => rig.stop())));

async function startPcscd(directory, hasReaders) {
  for (const name of ['run', 'readers']) mkdirSync(join(directory, name));
  const channel = `0x${VPCD_PORT.toString(16)}`;
  const reader = `FRIENDLYNAME "Test Reader"\nDEVICENAME /dev/null:${channel}\nLIBPATH ${DRIVER}\nCHANNELID ${channel}\n`;
  if (hasReaders) writeFileSync(join(directory, 'readers/vpcd'), reader);

  const init = spawn('unshare', [...NAMESPACES, process.execPath, INIT, directory, ...PORTS.map(String)], {
    env: { PATH },
    stdio: ['pipe', 'ignore', 'pipe'],
  });
  let log = '';
  init.stderr.on('data', (chunk) => (log += chunk));
  const ended = once(init, 'close');
  const socket = join(directory, 'run/pcscd.comm');
  while (!existsSync(socket)) {
    if (init.exitCode !== null) throw new Error(`The private pcscd did not start:\n${log}`);
    await pause(10);
  }
  return { init, ended, socket };
}

/** Starts a rig for a workspace. It is stopped after the test file, or by `stop`. With `readers: false` it has none. */
export async function cardRig(space, { readers = true } = {}) {
  const directory = mkdtempSync(space.path('rig-'));
  const { init, ended, socket } = await startPcscd(directory, readers);
  process.env.PCSCLITE_CSOCK_NAME = socket;
  // The socket's file is there a moment before pcscd listens on it.
  const pcsc = await Pcsc.open().catch(() => pause(1000).then(() => Pcsc.open()));
  const cards = new Map();
  const programs = new Set();

  let waiting = Promise.resolve();
  const until = (what, check) => {
    const result = waiting.then(async () => {
      if (!(await pcsc.until(() => check(pcsc.readers) || undefined, 120)))
        throw new Error(`The rig never showed ${what}`);
    });
    waiting = result.catch(() => {});
    return result;
  };

  const rig = {
    /** What `--vpcd` takes, for each reader, in a program that the rig started. */
    vpcd: PORTS.map((port) => `127.0.0.1:${port}`),
    waitForCard: (reader = 0) => until('a card', (list) => list[reader].card === 'present'),
    waitForNoCard: (reader = 0) => until('an empty reader', (list) => list[reader].card === 'absent'),

    /** Puts a VirtualCard into a reader, in place of any that is there, and waits until PC/SC sees it. */
    async insert(card, reader = 0) {
      await rig.pull(reader);
      cards.set(reader, await insertCard(card, { path: join(directory, String(PORTS[reader])) }));
      await rig.waitForCard(reader);
      return card;
    },
    /** The card is gone as soon as this is called, even from inside its own `respond`. */
    async pull(reader = 0) {
      cards.get(reader)?.pull();
      if (cards.delete(reader)) await rig.waitForNoCard(reader);
    },

    /** Starts any program inside the rig, without waiting: `{ child, ended }`. */
    spawn(line, { cwd = space.dir, env, ...options } = {}) {
      const enter = [
        '--target',
        String(init.pid),
        '--user',
        '--mount',
        '--net',
        '--preserve-credentials',
        `--wd=${cwd}`,
      ];
      const program = startProgram(['nsenter', ...enter, ...words(line)], {
        ...options,
        env: { ...space.env, PCSCLITE_CSOCK_NAME: socket, XDG_CACHE_HOME: join(directory, 'cache'), ...env },
      });
      programs.add(program);
      return program;
    },
    attempt(line, { input, ...options } = {}) {
      const { child, ended } = rig.spawn(line, options);
      child.stdin.on('error', () => {}).end(input);
      return ended;
    },
    tool: async (line, options) => succeeded(await rig.attempt(line, options), line).stdout,
    start: (line, options) => rig.spawn([process.execPath, COMMAND, ...words(line)], options),
    run: (line, options) => rig.attempt([process.execPath, COMMAND, ...words(line)], options),
    ok: async (line, options) => succeeded(await rig.run(line, options), line),
    json: async (line, options) => (await rig.ok([...words(line), '--json'], options)).json,
    failure: async (line, options) => failureOf(await rig.run([...words(line), '--json'], options), line),

    /** Ends pcscd alone, as a crash would. */
    endPcscd() {
      init.stdin.end();
      return ended;
    },
    async stop() {
      running.delete(rig);
      for (const card of cards.values()) card.pull();
      for (const { child } of programs) child.kill('SIGKILL');
      await Promise.all([pcsc.close(), rig.endPcscd(), ...[...programs].map((program) => program.ended)]);
    },
  };
  running.add(rig);
  if (readers) await until('its readers', (list) => list[0]?.name === READERS[0] && list[1]?.name === READERS[1]);
  return rig;
}
