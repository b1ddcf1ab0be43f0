/** The command language of OpenSC's opensc-explorer. */
import { encodeApdu, hexNumber, parseApdu, spacedHex } from '../../card/apdu.js';
import { type CardChannel, request } from '../../card/channel.js';
import { chooseDriver } from '../../card/drivers.js';
import { describeStatus, statusOf } from '../../card/status.js';
import { maskedCommand } from '../../card/trace.js';
import { TokensmithError } from '../../errors.js';
import { suggestion } from '../../formats/text.js';
import { type Interaction, requiredSecret, type Secret } from '../../interaction.js';
import { BROWSE_COMMANDS } from './browse.js';
import { CONTENT_COMMANDS, save } from './content.js';
import { PIN_COMMANDS } from './pins.js';
import { type ExplorerCommand, Session } from './session.js';
import { bytesOf, hexDump, matchesPattern, misuse, numberOf, splitWords } from './words.js';

export interface ExplorerOptions extends Interaction {
  /** Default: the one that knows the card's ATR. */
  driver?: string | undefined;
  /** The directory to start in, or empty for none. Default: 3F00. */
  start?: string | undefined;
  /** For a PIN that a command leaves out. */
  pin?: Secret | undefined;
  /** Gets each APDU's header and status while `debug` is above 0. */
  onDebug?: ((line: string) => void) | undefined;
  debug?: boolean | undefined;
}

const RANDOM_BLOCK = 8;

const COMMANDS: Record<string, ExplorerCommand> = {
  ...BROWSE_COMMANDS,
  ...CONTENT_COMMANDS,
  ...PIN_COMMANDS,
  apdu: {
    usage: 'DATA...',
    summary: 'Send any command',
    async run({ card }, words) {
      const { data, status } = await card.send(parseApdu(Buffer.concat(words.map(bytesOf))));
      return [`Received ${hexNumber(status, 4)}: ${describeStatus(status)}`, ...hexDump(data)];
    },
  },
  random: {
    usage: 'COUNT [OUTPUT]',
    summary: 'Get random bytes from the card',
    async run({ card }, [count, output]) {
      const wanted = numberOf(count, 'The count', 0xffff);
      const blocks: Buffer[] = [];
      while (blocks.length * RANDOM_BLOCK < wanted)
        blocks.push(await request(card, { cla: 0, ins: 0x84, p1: 0, p2: 0, le: RANDOM_BLOCK }, 'get random bytes'));
      const bytes = Buffer.concat(blocks).subarray(0, wanted);
      if (bytes.length < wanted) throw new TokensmithError('CARD_ERROR', 'The card gave too few random bytes');
      return output ? save(output.text, bytes) : hexDump(bytes);
    },
  },
  erase: {
    usage: '',
    summary: 'Erase the card, if it has a command for that',
    run(session) {
      throw session.cannot('be erased by a single command', "Use `tokensmith token erase`, or OpenSC's pkcs15-init.");
    },
  },
  sm: {
    usage: 'open|close',
    summary: 'Secure messaging, if the card has a handler for it',
    run(session) {
      throw session.cannot('use secure messaging here', 'Send its own commands with apdu.');
    },
  },
  debug: {
    usage: '[LEVEL]',
    summary: 'Above 0, show each APDU',
    run(session, [level]) {
      if (level) session.isTracing = numberOf(level, 'The level', 9) > 0;
      return [`APDUs are ${session.isTracing ? '' : 'not '}shown`];
    },
  },
  echo: {
    usage: '[TEXT...]',
    summary: 'Print the words',
    run: (_, words) => [words.map(({ text }) => text).join(' ')],
  },
  help: {
    usage: '[PATTERN]',
    summary: 'List the commands',
    run: (_, [pattern]) =>
      Object.entries(COMMANDS)
        .filter(([name]) => !pattern || matchesPattern(name, { ...pattern, text: `${pattern.text}*` }))
        .map(([name, { usage, summary }]) => `${`${name} ${usage}`.padEnd(40)}${summary}`),
  },
  quit: { usage: '', summary: 'Leave', run: () => [] },
  exit: { usage: '', summary: 'Leave', run: () => [] },
};

export class Explorer {
  /** Set once `quit` has run. */
  hasEnded = false;

  private constructor(private readonly session: Session) {}

  static async open(card: CardChannel, options: ExplorerOptions = {}): Promise<Explorer> {
    const { start = '3F00', pin, onDebug, onWarning } = options;
    const send: CardChannel['send'] = async (apdu) => {
      const response = await card.send(apdu);
      if (session.isTracing)
        onDebug?.(
          `${maskedCommand(encodeApdu(apdu))} -> ${spacedHex(Buffer.of(response.status >> 8, response.status & 0xff))}`,
        );
      return response;
    };
    const session: Session = new Session({ ...card, send }, chooseDriver(card.atr, options.driver), (asked) =>
      requiredSecret(pin, asked),
    );
    session.isTracing = options.debug ?? false;
    const explorer = new Explorer(session);
    try {
      if (start !== '') await explorer.run(`cd ${start}`);
    } catch (error) {
      if (options.start !== undefined || statusOf(error) === undefined) throw error;
      onWarning?.('The card has no master file. Select an application with cd aid:NAME.');
    }
    return explorer;
  }

  get path(): string {
    return this.session.path;
  }

  /** Whether a line holds a PIN or other secret, and so must not be kept. */
  static isSecret(line: string): boolean {
    const [name = ''] = line.trim().split(/\s/);
    return ['verify', 'change', 'unblock', 'apdu', 'do_put'].some(
      (command) => name !== '' && command.startsWith(name.toLowerCase()),
    );
  }

  /** The commands that start with a word, or the files for a later word. */
  async complete(line: string): Promise<string[]> {
    const { driver, card } = this.session;
    const last = line.split(/\s+/).at(-1) ?? '';
    if (last === line) return Object.keys(COMMANDS).filter((name) => name.startsWith(last));
    const ids = (await driver.list?.(card).catch(() => undefined)) ?? [];
    return ids.map((id) => hexNumber(id, 4)).filter((id) => id.startsWith(last.toUpperCase()));
  }

  /** Runs one line, and returns what it prints. A command may be cut to its unique start. */
  async run(line: string): Promise<string[]> {
    const [first, ...words] = splitWords(line);
    if (!first) return [];
    const [typed, names] = [first.text.toLowerCase(), Object.keys(COMMANDS)];
    const [name = '', ...others] = names.includes(typed) ? [typed] : names.filter((each) => each.startsWith(typed));
    const command = others.length === 0 ? COMMANDS[name] : undefined;
    if (!command)
      throw misuse(
        name ? `That could be ${[name, ...others].join(' or ')}` : 'There is no such command',
        name ? undefined : suggestion(typed, names),
      );
    const slots = command.usage.split(' ').filter(Boolean);
    const least = slots.filter((slot) => !slot.startsWith('[')).length;
    if (words.length < least || (words.length > slots.length && !command.usage.includes('...')))
      throw misuse(`Usage: ${name} ${command.usage}`);
    this.hasEnded = name === 'quit' || name === 'exit';
    return command.run(this.session, words);
  }
}
