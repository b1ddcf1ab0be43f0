// The first process of a card rig's namespaces. When it ends, the kernel ends all the others.
import { execFileSync, spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';

const [directory, ...ports] = process.argv.slice(2);
const run = (line, ...more) => execFileSync(line.split(' ')[0], [...line.split(' ').slice(1), ...more]).toString();

// The test holds the other end, so this fires even if the test is killed.
process.stdin.on('close', () => process.exit()).resume();

run('mount -t tmpfs tmpfs /run');
mkdirSync('/run/pcscd');
run('mount --bind', join(directory, 'run'), '/run/pcscd');
run('ip link set lo up');
// Without it, delayed ACKs add 40 ms to every APDU.
run('ip route change local 127.0.0.1 dev lo table local proto kernel scope host src 127.0.0.1 quickack 1');

// A test's cards live outside this network, and come in through Unix sockets.
for (const port of ports) {
  createServer((card) => {
    const reader = connect({ host: '127.0.0.1', port: Number(port), noDelay: true });
    for (const [from, to] of [
      [card, reader],
      [reader, card],
    ]) {
      from
        .on('error', () => {})
        .on('close', () => to.destroy())
        .pipe(to);
    }
  }).listen(join(directory, port));
}

// Newer builds ask polkit, which cannot be reached from here.
const polkit = run('pcscd --help').includes('--disable-polkit') ? ['--disable-polkit'] : [];
const pcscd = spawn('pcscd', ['--foreground', '--config', join(directory, 'readers'), ...polkit], {
  stdio: ['ignore', 2, 2],
});
pcscd.on('exit', () => process.exit(1));
