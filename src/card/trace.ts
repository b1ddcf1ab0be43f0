/** Records APDUs as text, with secrets masked. replay.ts reads the same format. */
import { appendFileSync } from 'node:fs';
import { checkOutput, fileError, writeFileAtomically } from '../formats/files.js';
import { printable } from '../formats/text.js';
import { GET_RESPONSE, spacedHex } from './apdu.js';
import type { Transport } from './channel.js';
import { asksForSecret, carriesSecret } from './secrets.js';

/** Takes each line of a trace as it happens. */
export type Tracer = (line: string) => void;

export const TRACE_VERSION = 1;
export const TRACE_TITLE = 'tokensmith-trace';
/** Stands for any number of bytes, since the length of a PIN is a secret too. */
export const MASK = '**';

/** A tracer that writes at once, so that a trace survives the failure that it is to explain. Only its owner can read it. */
export function traceToFile(path: string, { force }: { force?: boolean | undefined } = {}): Tracer {
  checkOutput(path, { force });
  let isStarted = false;
  return (line) => {
    if (!isStarted) writeFileAtomically(path, `${TRACE_TITLE} ${TRACE_VERSION}\n`, { force, mode: 0o600 });
    isStarted = true;
    try {
      appendFileSync(path, `${line}\n`);
    } catch (error) {
      throw fileError(error, 'write', path);
    }
  };
}

export function maskedCommand(command: Buffer): string {
  return carriesSecret(command) ? `${spacedHex(command.subarray(0, 4))} ${MASK}` : spacedHex(command);
}

export function traced(transport: Transport, trace: Tracer): Transport {
  trace(`reader ${printable(transport.reader)}`);
  trace(`atr ${spacedHex(transport.atr)}`);
  trace(`protocol ${transport.protocol}`);
  let isAnswerSecret = false;
  return {
    ...transport,
    async transmit(command): Promise<Buffer> {
      if (command[1] !== GET_RESPONSE) isAnswerSecret = asksForSecret(command);
      trace(`> ${maskedCommand(command)}`);
      const answer = await transport.transmit(command);
      const isMasked = isAnswerSecret && answer.length > 2;
      trace(`< ${isMasked ? `${MASK} ${spacedHex(answer.subarray(-2))}` : spacedHex(answer)}`);
      return answer;
    },
  };
}
