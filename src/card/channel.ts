import { TokensmithError } from '../errors.js';
import {
  type Apdu,
  type CardResponse,
  CHAINING,
  encodeApdu,
  GET_RESPONSE,
  needsExtendedLength,
  NO_BYTES,
  parseResponse,
  SHORT_DATA,
  SHORT_LE,
} from './apdu.js';
import { announcesExtendedLength } from './atr.js';
import { Status, statusError } from './status.js';

/** Carries bytes to a card and back: a reader, a recorded trace or a virtual card. */
export interface Transport {
  reader: string;
  atr: Buffer;
  /** T=0 cannot carry data both ways in one command. */
  protocol: 'T=0' | 'T=1';
  transmit(command: Buffer): Promise<Buffer>;
  close(): Promise<void>;
}

/** All that code which talks to a card needs. */
export interface CardChannel {
  readonly reader: string;
  readonly atr: Buffer;
  /** One whole command and its whole answer, however many APDUs that takes. A refusal is returned, not thrown. */
  send(apdu: Apdu): Promise<CardResponse>;
}

/** 1,024 full parts hold four times the longest answer that an APDU can ask for. */
const MAX_RESPONSE_PARTS = 1024;

export function channelOver(transport: Transport): CardChannel {
  const { reader, atr, protocol } = transport;
  const hasExtendedLength = protocol === 'T=1' && announcesExtendedLength(atr);

  const transmit = async (apdu: Apdu): Promise<CardResponse> => {
    const omitsLe = protocol === 'T=0' && Boolean(apdu.data?.length) && !apdu.extended;
    return parseResponse(await transport.transmit(encodeApdu(omitsLe ? { ...apdu, le: undefined } : apdu)));
  };

  const exchange = async (apdu: Apdu): Promise<CardResponse> => {
    const response = await transmit(apdu);
    // A command that wants nothing back may carry a PIN, which is never sent twice.
    const isWrongLe = response.status >> 8 === 0x6c && (apdu.le !== undefined || !apdu.data?.length);
    return isWrongLe ? transmit({ ...apdu, le: response.status & 0xff || SHORT_LE }) : response;
  };

  const sendChained = async (apdu: Apdu): Promise<CardResponse> => {
    let data = apdu.data ?? NO_BYTES;
    for (; data.length > SHORT_DATA; data = data.subarray(SHORT_DATA)) {
      const link = { ...apdu, cla: apdu.cla | CHAINING, data: data.subarray(0, SHORT_DATA), le: undefined };
      const response = await transmit(link);
      if (response.status !== Status.ok) return response;
    }
    return exchange({ ...apdu, data, le: apdu.le && Math.min(apdu.le, SHORT_LE) });
  };

  const send = async (apdu: Apdu): Promise<CardResponse> => {
    const isChained = needsExtendedLength(apdu) && !apdu.extended && !hasExtendedLength;
    let response = await (isChained ? sendChained(apdu) : exchange(apdu));
    const parts = [response.data];
    while (response.status >> 8 === 0x61) {
      if (parts.length > MAX_RESPONSE_PARTS) throw endlessResponse();
      const le = response.status & 0xff || SHORT_LE;
      response = await exchange({ cla: classOfGetResponse(apdu.cla), ins: GET_RESPONSE, p1: 0, p2: 0, le });
      if (response.data.length === 0 && response.status >> 8 === 0x61) throw endlessResponse();
      parts.push(response.data);
    }
    return { data: Buffer.concat(parts), status: response.status };
  };

  // Callers may overlap, but a command must not come between another and its GET RESPONSE.
  let previous: Promise<unknown> = Promise.resolve();
  return {
    reader,
    atr,
    send(apdu): Promise<CardResponse> {
      const result = previous.then(() => send(apdu));
      previous = result.catch(() => undefined);
      return result;
    },
  };
}

/** Keeps the logical channel and drops the rest, except that GSM cards know only their own class. */
function classOfGetResponse(cla: number): number {
  if (cla === 0xa0 || cla === 0xff) return cla;
  return cla & (cla & 0x40 ? 0x4f : 0x03);
}

function endlessResponse(): TokensmithError {
  return new TokensmithError('CARD_ERROR', 'The card keeps announcing more data (61xx) and never finishes', {
    hint: 'The card or its reader is faulty. Insert the card again, or try another reader.',
  });
}

/** Sends a command that must succeed, and returns its data. `action` completes "Cannot …". */
export async function request(card: CardChannel, apdu: Apdu, action: string): Promise<Buffer> {
  const { data, status } = await card.send(apdu);
  if (status !== Status.ok) throw statusError(status, action);
  return data;
}
