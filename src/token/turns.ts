/** Processes that change tokens take turns, one module at a time. */
import { realpathSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { TokensmithError } from '../errors.js';
import type { Interaction } from '../interaction.js';
import { namesSoftHsm } from './module-paths.js';
import { holdsLock, tryLock } from './process-lock.js';

const MAX_WAIT_MINUTES = 10;
const QUIET_WAIT_MS = 3000;

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

/** Each SoftHSM2 store has turns of its own, and so has each pcscd. */
function turnName(modulePath: string): string {
  const module = realPath(modulePath);
  const configuration = process.env[namesSoftHsm(module) ? 'SOFTHSM2_CONF' : 'PCSCLITE_CSOCK_NAME'];
  return `turn\0${module}\0${configuration ? realPath(configuration) : ''}`;
}

/** Waits until no other process is changing this module's tokens, and returns the function that ends the turn. */
export async function takeTurn(modulePath: string, { onWarning }: Interaction): Promise<() => void> {
  const name = turnName(modulePath);
  const start = performance.now();
  for (let isQuiet = true; ;) {
    const result = tryLock(name);
    if (typeof result === 'function') return result;
    const waited = performance.now() - start;
    if (waited > MAX_WAIT_MINUTES * 60_000) {
      throw new TokensmithError('BUSY', `Process ${result} still has the token after ${MAX_WAIT_MINUTES} minutes`, {
        hint: 'It may be waiting at a prompt. Let it finish or end it, and run the command again.',
      });
    }
    if (isQuiet && waited > QUIET_WAIT_MS) {
      onWarning?.(`Waiting for process ${result}, which is changing a token.`);
      isQuiet = false;
    }
    await sleep(5 + Math.random() * 45);
  }
}

/** Makes the turn that this process has, if any, last until the result is called. */
export function keepTurn(modulePath: string): (() => void) | undefined {
  const name = turnName(modulePath);
  const result = holdsLock(name) ? tryLock(name) : undefined;
  return typeof result === 'function' ? result : undefined;
}
