/** The card's side of the conversation, for cards that are programs. */
import { type Apdu, CHAINING, EXTENDED_DATA, GET_RESPONSE, NO_BYTES, parseApdu, SHORT_LE, twoBytes } from './apdu.js';
import { type CardChannel, channelOver, type Transport } from './channel.js';
import { Status } from './status.js';
import { traced, type Tracer } from './trace.js';

export interface VirtualCommand extends Apdu {
  data: Buffer;
}

export interface VirtualAnswer {
  data?: Buffer | undefined;
  status: number;
}

export interface VirtualCard {
  atr: Buffer;
  /** The card lost power or was reset: forget the selected file and every verified PIN. */
  reset?(): void | Promise<void>;
  /** Gets whole commands: a chain is already joined. An answer longer than Le is handed out with 61xx. */
  respond(command: VirtualCommand): VirtualAnswer | Promise<VirtualAnswer>;
}

/** Leaves room for the status word in a vpcd message, whose length has 16 bits. */
const LONGEST_PART = 0xffff - 2;

/** Does for a virtual card what a card's operating system does: lengths, chaining and GET RESPONSE. Closing resets it. */
export function virtualTransport(card: VirtualCard, reader: string, trace?: Tracer): Transport {
  let chain: VirtualCommand | undefined;
  let unsent: VirtualAnswer | undefined;

  const handOut = ({ data = NO_BYTES, status }: VirtualAnswer, le = 0): Buffer => {
    const part = data.subarray(0, Math.min(le, LONGEST_PART));
    const rest = data.subarray(part.length);
    unsent = rest.length > 0 ? { data: rest, status } : undefined;
    return Buffer.concat([part, twoBytes(unsent ? 0x6100 + (rest.length < SHORT_LE ? rest.length : 0) : status)]);
  };

  const transport: Transport = {
    reader,
    atr: card.atr,
    protocol: 'T=1',
    async transmit(bytes): Promise<Buffer> {
      const earlier = chain;
      chain = undefined;
      let apdu: Apdu;
      try {
        apdu = parseApdu(bytes);
      } catch {
        return handOut({ status: Status.wrongLength });
      }
      if (apdu.ins === GET_RESPONSE && unsent) return handOut(unsent, apdu.le);

      const continues = earlier?.ins === apdu.ins && earlier.p1 === apdu.p1 && earlier.p2 === apdu.p2;
      const command = { ...apdu, data: Buffer.concat([continues ? earlier.data : NO_BYTES, apdu.data ?? NO_BYTES]) };
      if (command.data.length > EXTENDED_DATA) return handOut({ status: Status.wrongLength });
      // Class FF is for the reader, and its bits mean nothing.
      if (apdu.cla === 0xff || !(apdu.cla & CHAINING)) return handOut(await card.respond(command), apdu.le);
      chain = command;
      return handOut({ status: Status.ok });
    },
    async close(): Promise<void> {
      chain = unsent = undefined;
      await card.reset?.();
    },
  };
  return trace ? traced(transport, trace) : transport;
}

/** A channel straight to a virtual card, with no reader and no PC/SC. */
export function virtualChannel(card: VirtualCard, { trace }: { trace?: Tracer | undefined } = {}): CardChannel {
  return channelOver(virtualTransport(card, 'Virtual card', trace));
}
