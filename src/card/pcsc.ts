import { type ChildProcess, spawn } from 'node:child_process';
import { TokensmithError } from '../errors.js';
import { notBuilt, pcscError } from './pcsc-errors.js';
import { type PcscMessage, type ReaderCall, type ReaderState, servePcsc } from './pcsc-process.js';

export interface Reader {
  /** Its place in the list, from 0, as OpenSC numbers readers. */
  number: number;
  name: string;
  /** `mute`: a card is there and does not answer. */
  card: 'present' | 'absent' | 'mute';
  /** In hex, if a card is present. */
  atr: string | null;
  /** Another program is connected to the card. */
  inUse: boolean;
}

const STATE = { present: 0x20, exclusive: 0x80, inUse: 0x100, mute: 0x200 };
const START_SECONDS = 30;

function describeReader({ name, state, atr }: ReaderState, number: number): Reader {
  const inserted = state & STATE.mute || atr.length === 0 ? 'mute' : 'present';
  const card = state & STATE.present ? inserted : 'absent';
  return {
    number,
    name,
    card,
    atr: card === 'present' ? Buffer.from(atr).toString('hex') : null,
    inUse: (state & (STATE.exclusive | STATE.inUse)) !== 0,
  };
}

/** A connection to the PC/SC service, for one wait or call at a time. */
export class Pcsc {
  private latest: Reader[] | undefined;
  private answer: PcscMessage | undefined;
  private failure: TokensmithError | undefined;
  private onChange: (() => void) | undefined;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;

  private constructor() {
    const program = `(${servePcsc.toString()})(require('node:module').createRequire(process.argv[1]))`;
    this.child = spawn(process.execPath, ['--input-type=commonjs', '--eval', program, import.meta.url], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
    });
    this.child.on('message', (message: PcscMessage) => {
      if (message.kind === 'readers') this.latest = message.readers.map(describeReader);
      else if (message.kind === 'not-built') this.failure ??= notBuilt(message.message);
      else if (message.kind === 'no-service') this.failure ??= pcscError(message.message);
      else this.answer = message;
      this.onChange?.();
    });
    this.ended = new Promise((resolve) => {
      const end = (): void => {
        this.failure ??= new TokensmithError('PCSC_UNAVAILABLE', 'The connection to the PC/SC service has ended');
        this.onChange?.();
        resolve();
      };
      this.child.on('exit', end).on('error', end);
    });
    // Only a wait keeps the program alive, so one that forgets `close` still exits.
    this.child.unref();
    this.child.channel?.unref();
  }

  static async open(): Promise<Pcsc> {
    const pcsc = new Pcsc();
    try {
      if (await pcsc.until(() => pcsc.latest, START_SECONDS)) return pcsc;
      throw new TokensmithError('PCSC_UNAVAILABLE', `The PC/SC service did not answer in ${START_SECONDS} seconds`, {
        hint: 'Restart it: sudo systemctl restart pcscd',
      });
    } catch (error) {
      await pcsc.close();
      throw error;
    }
  }

  get readers(): Reader[] {
    return this.latest ?? [];
  }

  /** Asks `check` now and at each change, until it has a value. Gives `undefined` when the time is up. */
  async until<T>(check: () => T | undefined, seconds = Infinity): Promise<T | undefined> {
    const deadline = performance.now() + seconds * 1000;
    for (;;) {
      const value = check();
      if (value !== undefined) return value;
      if (this.failure) throw this.failure;
      const remaining = deadline - performance.now();
      if (remaining <= 0) return undefined;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, Math.min(remaining, 60_000));
        this.onChange = (): void => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
  }

  async call(call: ReaderCall, seconds: number): Promise<unknown> {
    if (this.failure) throw this.failure;
    this.answer = undefined;
    this.child.send(call);
    const answer = await this.until<PcscMessage>(() => this.answer, seconds);
    if (answer?.kind === 'result') return answer.value;
    if (answer?.kind === 'failed') throw pcscError(answer.message, call.reader);
    // A late answer would be taken for that of the next call, so there is no next call.
    this.failure = new TokensmithError('CARD_ERROR', `The card did not answer in ${seconds} seconds`, {
      hint: 'Insert the card again and repeat the command.',
    });
    throw this.failure;
  }

  async close(): Promise<void> {
    this.child.ref();
    this.child.kill('SIGKILL');
    await this.ended;
  }
}

export async function withPcsc<T>(work: (pcsc: Pcsc) => T | Promise<T>): Promise<T> {
  const pcsc = await Pcsc.open();
  try {
    return await work(pcsc);
  } finally {
    await pcsc.close();
  }
}
