/** A recorded trace in place of a card. */
import { TokensmithError } from '../errors.js';
import { readTextFile } from '../formats/files.js';
import { NO_BYTES } from './apdu.js';
import type { Transport } from './channel.js';
import { MASK, maskedCommand, TRACE_TITLE, TRACE_VERSION } from './trace.js';

export const REPLAY_SCHEME = 'replay://';

interface Exchange {
  line: number;
  /** In upper-case hex without spaces, as is the answer. Either may hold the mask. */
  command: string;
  answer?: string;
}

interface Recording extends Pick<Transport, 'reader' | 'atr' | 'protocol'> {
  exchanges: Exchange[];
}

const compact = (text: string): string => text.replace(/[\s:]/g, '').toUpperCase();
const isHex = (digits: string): boolean => digits.length % 2 === 0 && /^[0-9A-F]*$/.test(digits);

function checkTitle(title: string, path: string): void {
  const [name, version = ''] = title.split(/\s+/);
  if (name !== TRACE_TITLE || !/^\d+$/.test(version)) {
    throw new TokensmithError('WRONG_FILE_KIND', `${path} is not a trace`, { hint: 'Record one with --trace FILE.' });
  }
  if (Number(version) > TRACE_VERSION) {
    throw new TokensmithError('FORMAT_TOO_NEW', `${path} was recorded by a newer tokensmith`, { hint: 'Upgrade.' });
  }
}

function readRecording(path: string): Recording {
  const [title, ...lines] = readTextFile(path)
    .split('\n')
    .map((text, index) => ({ text: text.trim(), line: index + 1 }))
    .filter(({ text }) => text !== '' && !text.startsWith('#'));
  checkTitle(title?.text ?? '', path);

  const recording: Recording = { reader: REPLAY_SCHEME + path, atr: NO_BYTES, protocol: 'T=1', exchanges: [] };
  for (const { text, line } of lines) {
    const [, keyword, rest = ''] = /^(reader|atr|protocol|[<>])(.*)$/s.exec(text) ?? [];
    const value = compact(rest);
    const isBytes = isHex(value.replace(MASK, ''));
    const last = recording.exchanges.at(-1);
    if (keyword === 'reader') recording.reader = rest.trim();
    else if (keyword === 'atr' && isHex(value)) recording.atr = Buffer.from(value, 'hex');
    else if (keyword === 'protocol' && (value === 'T=0' || value === 'T=1')) recording.protocol = value;
    else if (keyword === '>' && isBytes) recording.exchanges.push({ line, command: value });
    else if (keyword === '<' && isBytes && last && last.answer === undefined) last.answer = value;
    else {
      throw new TokensmithError('INVALID_INPUT', `${path}:${line}: this line does not belong in a trace`, {
        hint: 'A command is ">" and its bytes in hex. Its answer follows on a line that starts with "<".',
      });
    }
  }
  return recording;
}

/** Answers the recorded commands in their order, and no others. A masked command matches whatever its secret. */
export function replayTransport(path: string): Transport {
  const { exchanges, ...card } = readRecording(path);
  let position = 0;

  const answerTo = (command: Buffer): Buffer => {
    const sent = maskedCommand(command);
    const failure = (problem: string): TokensmithError =>
      new TokensmithError('CARD_ERROR', problem, { hint: 'A trace replays only the command that recorded it.' });
    const next = exchanges[position];
    if (!next) throw failure(`${path} ends before the command ${sent}`);
    const place = `${path}:${next.line}`;
    if (![compact(sent), compact(command.toString('hex'))].includes(next.command)) {
      throw failure(`${place}: the trace has another command here than ${sent}`);
    }
    position++;
    if (next.answer === undefined) throw new TokensmithError('CARD_ERROR', `${place}: the card gave no answer`);
    if (next.answer.includes(MASK)) {
      throw new TokensmithError('CARD_ERROR', `${place}: the answer was secret, so the trace does not hold it`);
    }
    return Buffer.from(next.answer, 'hex');
  };
  return { ...card, transmit: (command) => Promise.resolve(command).then(answerTo), close: () => Promise.resolve() };
}
