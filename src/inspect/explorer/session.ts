import { twoBytes } from '../../card/apdu.js';
import type { CardChannel } from '../../card/channel.js';
import type { CardDriver } from '../../card/drivers.js';
import type { FileInfo } from '../../card/file-info.js';
import { formatPath, MASTER_FILE, selectFile } from '../../card/files.js';
import { TokensmithError } from '../../errors.js';
import type { SecretRequest } from '../../interaction.js';
import { bytesOf, misuse, type Word } from './words.js';

/** A directory: file IDs from the master file, or from an application that was selected by name. */
export interface Place {
  name?: Buffer;
  ids: number[];
}

export interface ExplorerCommand {
  /** Its arguments; those in brackets are optional, and `...` repeats. */
  usage: string;
  summary: string;
  run(session: Session, words: Word[]): Promise<string[]> | string[];
}

export class Session {
  place: Place = { ids: [] };
  isTracing = false;

  constructor(
    readonly card: CardChannel,
    readonly driver: CardDriver,
    /** Asks the user for a PIN that the command line lacks. */
    readonly askSecret: (request: SecretRequest) => Promise<string>,
  ) {}

  get path(): string {
    const { name, ids } = this.place;
    const files = ids.length > 0 ? [formatPath(Buffer.concat(ids.map(twoBytes)))] : [];
    return [...(name ? [name.toString('hex').toUpperCase()] : []), ...files].join('/');
  }

  /** `aid:NAME`, a path from 3F00, or IDs from the current directory. */
  placeOf(word: Word): Place {
    if (/^aid:/i.test(word.text)) {
      const typed = word.text.slice('aid:'.length);
      return { name: bytesOf({ text: typed.replace(/^"(.*)"$/, '$1'), isQuoted: typed.startsWith('"') }), ids: [] };
    }
    const digits = word.text.replace(/[/:]/g, '');
    if (!/^(?:[0-9a-f]{4})+$/i.test(digits)) throw misuse('A file ID has four hex digits');
    const ids = (digits.match(/.{4}/g) ?? []).map((id) => parseInt(id, 16));
    return ids[0] === MASTER_FILE ? { ids } : { ...this.place, ids: [...this.place.ids, ...ids] };
  }

  async select({ name, ids }: Place): Promise<FileInfo> {
    if (!name && ids[0] === MASTER_FILE) return selectFile(this.card, { path: Buffer.concat(ids.map(twoBytes)) });
    let info = name && (await selectFile(this.card, { name }));
    for (const id of ids) info = await selectFile(this.card, { id });
    if (!info) throw misuse('No directory is selected', 'Use cd.');
    return info;
  }

  /** Selects a file for `work`, and the current directory again afterwards. */
  async withFile<T>(place: Place, work: (info: FileInfo) => T | Promise<T>): Promise<T> {
    return this.returning(async () => work(await this.select(place)));
  }

  async returning<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } finally {
      // If the card is gone, the first error has said so.
      if (this.path) await this.select(this.place).catch(() => undefined);
    }
  }

  cannot(what: string, hint: string): TokensmithError {
    return new TokensmithError('NOT_SUPPORTED', `This card (${this.driver.title}) cannot ${what}`, { hint });
  }
}
