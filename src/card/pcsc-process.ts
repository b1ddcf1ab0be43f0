/**
 * The only code that touches pcsclite. It runs in a process of its own, because pcsclite's `close` races with its
 * threads and can block for ever, and a call to a card that never answers cannot be cancelled. A process can be ended.
 */

export interface ReaderState {
  name: string;
  /** The SCARD_STATE_* bits. */
  state: number;
  atr: Uint8Array;
}

/** A method of pcsclite's reader, and its arguments without the callback. */
export interface ReaderCall {
  reader: string;
  method: 'connect' | 'disconnect' | 'transmit';
  args: unknown[];
}

export type PcscMessage =
  | { kind: 'readers'; readers: ReaderState[] }
  | { kind: 'result'; value: unknown }
  /** `failed` is about one call. After the other two, nothing works. */
  | { kind: 'failed' | 'not-built' | 'no-service'; message: string };

type Callback = (error: Error | null | undefined, value?: unknown) => void;

interface NativeReader extends NodeJS.EventEmitter, Record<ReaderCall['method'], (...args: unknown[]) => void> {
  name: string;
}

interface NativeContext extends NodeJS.EventEmitter {
  readers: Record<string, NativeReader | undefined>;
  start(callback: Callback): void;
}

/** The process is given this function's source text, so it must use nothing from outside itself. */
export function servePcsc(load: (name: string) => () => NativeContext): void {
  const send = (message: PcscMessage): void => void process.send?.(message);
  // An orderly exit would wait for pcsclite's threads.
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  // Ctrl-C reaches the whole process group, and the parent decides what it means.
  process.on('SIGINT', () => undefined);

  let context: NativeContext;
  let kind: 'not-built' | 'no-service' = 'not-built';
  try {
    const open = load('pcsclite');
    kind = 'no-service';
    context = open();
  } catch (error) {
    send({ kind, message: (error as Error).message });
    return;
  }

  let names: string[] = [];
  const states = new Map<string, ReaderState>();
  const report = (): void => {
    const readers = names.flatMap((name) => states.get(name) ?? []);
    if (readers.length === names.length) send({ kind: 'readers', readers });
  };

  // pcsclite emits nothing for an empty list of readers, but its own callback sees every list.
  const start = context.start.bind(context);
  context.start = (callback): void => {
    start((error, list) => {
      if (!error) names = String(list).split('\0').filter(Boolean);
      if (!error) report();
      callback(error, list);
    });
  };
  context.on('error', ({ message }: Error) => {
    send({ kind: 'no-service', message });
  });
  context.on('reader', (reader: NativeReader) => {
    const update = ({ state = 0, atr = new Uint8Array() }: Partial<ReaderState>): void => {
      states.set(reader.name, { name: reader.name, state, atr });
      report();
    };
    reader.on('status', update);
    reader.on('error', () => {
      update({});
    });
  });

  process.on('message', ({ reader, method, args }: ReaderCall) => {
    const done: Callback = (error, value) => {
      send(error ? { kind: 'failed', message: error.message } : { kind: 'result', value });
    };
    const target = context.readers[reader];
    if (target) target[method](...args, done);
    else done(new Error('Unknown reader (0x80100009)'));
  });
}
