import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { ADOPT, fillIndex, newCa, serialOf } from './fixtures.js';
import { counted, expect, median, run, TOKENSMITH, wordsOf } from './harness.js';

const CLIENTS = 16;
const SECONDS = 3;
const SERIALS = 200;

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** One connection for each request, which is all that `openssl ocsp` offers. */
function ask(port, body) {
  return new Promise((resolve, reject) => {
    const chunks = [];
    const head = `POST / HTTP/1.0\r\nContent-Type: application/ocsp-request\r\nContent-Length: ${body.length}\r\n\r\n`;
    const socket = connect({ port, host: '127.0.0.1', noDelay: true })
      .on('error', reject)
      .on('data', (chunk) => chunks.push(chunk));
    socket.on('end', () => {
      const answer = Buffer.concat(chunks);
      resolve(answer.subarray(answer.indexOf('\r\n\r\n') + 4));
    });
    socket.write(Buffer.concat([Buffer.from(head), body]));
  });
}

async function rateOf(command, nextRequest) {
  const port = await freePort();
  const [program, ...args] = wordsOf([...command, String(port)]);
  const server = spawn(program, args, { stdio: 'ignore' });
  try {
    for (let tries = 0; !(await ask(port, nextRequest(0)).catch(() => undefined)); await pause(50))
      expect(++tries < 200, 'no server');
    let count = 0;
    const [end, samples] = [performance.now() + SECONDS * 1000, []];
    const client = async () => {
      while (performance.now() < end) {
        const request = nextRequest(count++);
        const answer = await ask(port, request);
        expect(answer.length > 300, 'an answer is not signed');
        if (samples.length < count / 1000) samples.push([request, answer]);
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
    for (const [request, answer] of samples) {
      writeFileSync('asked', request);
      writeFileSync('answer', answer);
      expect(
        run('openssl ocsp -reqin asked -respin answer -CAfile ca.pem').includes('Response verify OK'),
        'an answer does not verify',
      );
    }
    return count / SECONDS;
  } finally {
    server.kill();
    await once(server, 'close');
  }
}

/** `openssl ocsp` listens on every interface, so `npm run bench` runs this in a network of its own. */
export async function ocsp({ scale, runs }) {
  newCa('ec:P-256');
  fillIndex(10_000 * scale);
  run(...ADOPT);
  run(
    'openssl req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout responder.key -subj /CN=Responder -out responder.csr',
  );
  run(TOKENSMITH, 'ca issue --ca ours --template ocsp responder.csr --out responder.pem');
  const servers = [
    [TOKENSMITH, 'ca ocsp serve --ca ours --responder responder.pem --responder-key responder.key --port'],
    ['openssl ocsp -index peer/index.txt -CA ca.pem -rsigner responder.pem -rkey responder.key -ndays 1 -port'],
  ];
  const rows = [];
  for (const [name, flag] of [
    ['without a nonce', '-no_nonce'],
    ['each with its nonce', '-nonce'],
  ]) {
    const requests = Array.from({ length: SERIALS }, (_, number) => {
      run(`openssl ocsp -issuer ca.pem -serial 0x${serialOf(number)} ${flag} -reqout request`);
      return readFileSync('request');
    });
    const next = (number) => {
      const request = requests[number % SERIALS];
      return flag === '-nonce' ? Buffer.concat([request.subarray(0, -16), randomBytes(16)]) : request;
    };
    const rates = [[], []];
    for (let round = 0; round < runs; round++)
      for (const [index, server] of servers.entries()) rates[index].push(await rateOf(server, next));
    const [ours, peer] = rates.map(median);
    rows.push([
      `OCSP answers, ${name}`,
      `${counted(ours)}/s`,
      `\`openssl ocsp -port\`: ${counted(peer)}/s`,
      `${(ours / peer).toFixed(1)} times its speed`,
    ]);
  }
  return rows;
}
