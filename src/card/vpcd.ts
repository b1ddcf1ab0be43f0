/** Puts a virtual card into a reader of vsmartcard's vpcd driver. Each message is a 16-bit length and its bytes. */
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { messageOf, TokensmithError } from '../errors.js';
import { systemCode } from '../formats/files.js';
import { quoted } from '../formats/text.js';
import { twoBytes } from './apdu.js';
import type { Tracer } from './trace.js';
import { type VirtualCard, virtualTransport } from './virtual.js';

/** A TCP address, or a Unix socket that is forwarded to one. */
export type VpcdAddress = { host: string; port: number } | { path: string };

export interface InsertedCard {
  /** Settles when the card is out: pulled, or dropped by the reader. It rejects if the card's own code threw. */
  removed: Promise<void>;
  pull(): void;
}

/** vpcd's first reader. Its second is on the next port. */
export const VPCD_PORT = 35963;
const CONNECT_SECONDS = 30;
/** The other one-byte messages switch the power or reset the card. */
const GET_ATR = 4;

/** Reads `HOST:PORT`, `[IPV6]:PORT`, or either part alone. The host defaults to loopback. */
export function parseVpcdAddress(text: string): { host: string; port: number } {
  const match = /^(?:\[([0-9a-f:.]+)\]|([\w.-]*))(?::(\d{1,5}))?$/i.exec(/^\d+$/.test(text) ? `:${text}` : text);
  const port = Number(match?.[3] ?? VPCD_PORT);
  if (!match || port < 1 || port > 0xffff) {
    throw new TokensmithError('USAGE', `${quoted(text)} is not an address`, {
      hint: `Write HOST:PORT, such as 127.0.0.1:${VPCD_PORT}.`,
    });
  }
  const host = match[1] ?? match[2] ?? '';
  return { host: host || '127.0.0.1', port };
}

/** Resolves once vpcd is reached. PC/SC sees the card about half a second later. */
export async function insertCard(
  card: VirtualCard,
  address: VpcdAddress,
  { trace }: { trace?: Tracer | undefined } = {},
): Promise<InsertedCard> {
  const socket = connect(address).setNoDelay();
  const name = 'path' in address ? address.path : `${address.host}:${address.port}`;
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_SECONDS * 1000) });
  } catch (error) {
    socket.destroy();
    throw new TokensmithError(
      'READER_NOT_FOUND',
      `No vpcd reader answers at ${name} (${systemCode(error) ?? messageOf(error)})`,
      {
        hint: 'Install vsmartcard-vpcd, and keep pcscd running: it listens only then.',
        cause: error,
      },
    );
  }
  const removed = answerReader(socket, card, `vpcd ${name}`, trace).finally(() => socket.destroy());
  return { removed, pull: () => void socket.destroy() };
}

async function answerReader(socket: Socket, card: VirtualCard, reader: string, trace?: Tracer): Promise<void> {
  const transport = virtualTransport(card, reader, trace);
  const reply = (bytes: Buffer): void => {
    if (socket.writable) socket.write(Buffer.concat([twoBytes(bytes.length), bytes]));
  };
  for await (const message of messagesOf(socket)) {
    if (message.length !== 1) reply(await transport.transmit(message));
    else if (message[0] === GET_ATR) reply(card.atr);
    else await transport.close();
  }
  await transport.close();
}

async function* messagesOf(socket: Socket): AsyncGenerator<Buffer> {
  let pending = Buffer.alloc(0);
  try {
    for await (const chunk of socket as AsyncIterable<Buffer>) {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 2 && pending.length >= 2 + pending.readUInt16BE()) {
        const end = 2 + pending.readUInt16BE();
        yield pending.subarray(2, end);
        pending = pending.subarray(end);
      }
    }
  } catch {
    // However the connection ends, the card is out of the reader.
  }
}
