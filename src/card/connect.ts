import { isTokensmithError } from '../errors.js';
import { EXTENDED_LE } from './apdu.js';
import { type CardChannel, channelOver, type Transport } from './channel.js';
import { SHARING_VIOLATION } from './pcsc-errors.js';
import type { ReaderCall } from './pcsc-process.js';
import { Pcsc } from './pcsc.js';
import { chooseReader, type ReaderSelector } from './readers.js';
import { REPLAY_SCHEME, replayTransport } from './replay.js';
import { carriesSecret } from './secrets.js';
import { traced, type Tracer } from './trace.js';

export interface CardOptions extends ReaderSelector {
  /** Gets every APDU, with secrets masked. `traceToFile` makes one. */
  trace?: Tracer | undefined;
  /**
   * Leave the card open to other programs, such as a loaded PKCS#11 module. By default the card is taken
   * exclusively, and shared with a warning only if another program is already connected to it.
   */
  shared?: boolean | undefined;
  /** The seconds that the card may take over one APDU. */
  timeout?: number | undefined;
}

export interface Card extends CardChannel {
  /** Also resets the card if it was given a PIN, so that it does not stay unlocked for the next program. */
  close(): Promise<void>;
}

/** Generating an RSA key can take a card minutes. */
const ANSWER_SECONDS = 300;
const DISCONNECT_SECONDS = 10;
const SHARE = { exclusive: 1, shared: 2 };
const PROTOCOL = { t0: 1, t1: 2 };
const DISPOSITION = { leave: 0, reset: 1 };

/** Connects to the card that the options select. `reader` may also be `replay://FILE`. */
export async function openCard(options: CardOptions = {}): Promise<Card> {
  const { reader, trace } = options;
  const transport = reader?.startsWith(REPLAY_SCHEME)
    ? replayTransport(reader.slice(REPLAY_SCHEME.length))
    : await readerTransport(options);
  try {
    const channel = channelOver(trace ? traced(transport, trace) : transport);
    return { ...channel, close: () => transport.close() };
  } catch (error) {
    await transport.close();
    throw error;
  }
}

export async function withCard<T>(options: CardOptions, work: (card: Card) => T | Promise<T>): Promise<T> {
  const card = await openCard(options);
  try {
    return await work(card);
  } finally {
    await card.close();
  }
}

async function readerTransport(options: CardOptions): Promise<Transport> {
  const pcsc = await Pcsc.open();
  try {
    return await connect(pcsc, options);
  } catch (error) {
    await pcsc.close();
    throw error;
  }
}

async function connect(pcsc: Pcsc, options: CardOptions): Promise<Transport> {
  const { name: reader, atr } = await chooseReader(pcsc, options);
  const call = (method: ReaderCall['method'], ...args: unknown[]): Promise<unknown> =>
    pcsc.call(
      { reader, method, args },
      method === 'disconnect' ? DISCONNECT_SECONDS : (options.timeout ?? ANSWER_SECONDS),
    );
  const connectAs = (mode: number): Promise<unknown> =>
    call('connect', { share_mode: mode, protocol: PROTOCOL.t0 | PROTOCOL.t1 });

  const protocol = await connectAs(options.shared ? SHARE.shared : SHARE.exclusive).catch(async (error: unknown) => {
    if (!isTokensmithError(error) || error.details?.['pcsc'] !== SHARING_VIOLATION) throw error;
    const chosen = await connectAs(SHARE.shared);
    // pcsclite has no transactions, which would keep the other program out between two commands.
    options.onWarning?.('Another program is connected to the card, and its commands may come between ours.');
    return chosen;
  });

  let mayBeUnlocked = false;
  return {
    reader,
    atr: Buffer.from(atr ?? '', 'hex'),
    protocol: protocol === PROTOCOL.t0 ? 'T=0' : 'T=1',
    async transmit(command): Promise<Buffer> {
      mayBeUnlocked ||= carriesSecret(command);
      return (await call('transmit', command, EXTENDED_LE + 2, protocol)) as Buffer;
    },
    async close(): Promise<void> {
      // The card may be gone, and that must not hide the error which says so.
      await call('disconnect', mayBeUnlocked ? DISPOSITION.reset : DISPOSITION.leave).catch(() => undefined);
      await pcsc.close();
    },
  };
}
