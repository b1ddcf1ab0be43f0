import { readdirSync, rmdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { isTokensmithError, messageOf, TokensmithError } from '../../errors.js';
import { makeDirectory, publishFile, systemCode } from '../../formats/files.js';
import { removeAtEnd, temporaryBeside } from '../../formats/temporary.js';
import { APPLICATION_ID, MIGRATIONS } from './schema.js';

export const STORE_VERSION = MIGRATIONS.length;

/** How long to wait for another process that is writing. */
const BUSY_TIMEOUT_MS = 10 * 60_000;

const PROBLEMS: [code: RegExp, problem: string, hint: string][] = [
  [/BUSY|LOCKED/, 'another process has held it for too long', 'Wait for that process, and run the command again.'],
  [/FULL/, 'the disk is full', 'Free some space and run the command again.'],
  [
    /READONLY|CANTOPEN|PERM/,
    'it or its directory cannot be written',
    'Check the owner and mode of the CA directory, and that its disk is writable.',
  ],
  [/CORRUPT|NOTADB/, 'it is damaged, or not a tokensmith store', 'Restore the CA from a backup.'],
];

/** A CA's SQLite database. It uses a rollback journal, so that at rest it is one file that can be copied. */
export class Store {
  private readonly statements = new Map<string, Database.Statement>();

  private constructor(
    readonly path: string,
    readonly database: Database.Database,
  ) {}

  static open(path: string): Store {
    let database: Database.Database | undefined;
    try {
      database = new Database(path, { fileMustExist: true, timeout: BUSY_TIMEOUT_MS });
      const store = new Store(path, database);
      store.checkFormat();
      store.migrate();
      return store;
    } catch (error) {
      database?.close();
      throw storeError(error, path);
    }
  }

  /** Makes a store that appears whole, with what `fill` wrote, or not at all. Without a path it is only a trial. */
  static async create<T>(path: string | undefined, fill: (store: Store) => T | Promise<T>): Promise<T> {
    const newDirectory = path === undefined ? undefined : makeDirectory(dirname(path));
    const temporary = temporaryBeside(path);
    const dismiss = removeAtEnd(temporary);
    let store: Store | undefined;
    try {
      store = new Store(path ?? temporary, new Database(temporary));
      store.database.pragma(`application_id = ${APPLICATION_ID}`);
      store.database.pragma('journal_mode = MEMORY');
      store.migrate();
      store.run('BEGIN');
      const result = await fill(store);
      store.run('COMMIT');
      store.close();
      if (path !== undefined) publishFile(temporary, path);
      return result;
    } catch (error) {
      throw storeError(error, path ?? temporary);
    } finally {
      store?.close();
      rmSync(temporary, { force: true });
      dismiss();
      if (path !== undefined && newDirectory !== undefined && readdirSync(dirname(path)).length === 0)
        rmdirSync(dirname(path));
    }
  }

  run(sql: string, ...parameters: unknown[]): Database.RunResult {
    return this.guarded(() => this.prepared(sql).run(...parameters));
  }

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller knows the row that its query selects
  get<Row>(sql: string, ...parameters: unknown[]): Row | undefined {
    return this.guarded(() => this.prepared(sql).get(...parameters) as Row | undefined);
  }

  /** Rows one at a time. The store cannot be written until the last has been read. */
  *rows<Row>(sql: string, ...parameters: unknown[]): Generator<Row, void> {
    try {
      yield* this.prepared(sql).iterate(...parameters) as Iterable<Row>;
    } catch (error) {
      throw storeError(error, this.path);
    }
  }

  /** Everything in `work` is on disk when this returns, or none of it. Other writers wait their turn. */
  transaction<T>(work: () => T): T {
    return this.guarded(() => this.database.transaction(work).immediate());
  }

  /** Everything that `work` reads is from one moment. */
  snapshot<T>(work: () => T): T {
    return this.guarded(() => this.database.transaction(work).deferred());
  }

  /** As `snapshot`, for work that waits. Thousands of small reads then take the file's lock once. */
  async reading<T>(work: () => Promise<T>): Promise<T> {
    this.run('BEGIN');
    try {
      return await work();
    } finally {
      if (this.database.inTransaction) this.run('ROLLBACK');
    }
  }

  /** Changes whenever another connection has committed. */
  get dataVersion(): number {
    return this.get<{ data_version: number }>('PRAGMA data_version')?.data_version ?? 0;
  }

  isIntact(): boolean {
    return this.guarded(() => this.database.pragma('integrity_check', { simple: true })) === 'ok';
  }

  /** Fails now if a later commit could not be written, so that nothing is signed in vain. */
  checkWritable(): void {
    this.run('BEGIN IMMEDIATE');
    try {
      this.guarded(() => this.database.pragma(`user_version = ${STORE_VERSION}`));
    } finally {
      if (this.database.inTransaction) this.run('ROLLBACK');
    }
  }

  close(): void {
    this.database.close();
  }

  private get version(): number {
    return this.database.pragma('user_version', { simple: true }) as number;
  }

  private checkFormat(): void {
    if (this.database.pragma('application_id', { simple: true }) !== APPLICATION_ID)
      throw Object.assign(new Error(), { code: 'SQLITE_NOTADB' });
    if (this.version > STORE_VERSION) {
      throw new TokensmithError(
        'FORMAT_TOO_NEW',
        `${this.path} is store version ${this.version}, and this release reads up to ${STORE_VERSION}`,
        {
          hint: 'Upgrade tokensmith. The store was not changed.',
        },
      );
    }
  }

  private migrate(): void {
    // EXTRA also syncs the directory once the journal is gone, without which a power cut could undo a commit.
    this.database.pragma('synchronous = EXTRA');
    if (this.version === STORE_VERSION) return;
    this.transaction(() => {
      for (const step of MIGRATIONS.slice(this.version)) this.database.exec(step);
      this.database.pragma(`user_version = ${STORE_VERSION}`);
    });
  }

  private prepared(sql: string): Database.Statement {
    const statement = this.statements.get(sql) ?? this.database.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  private guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw storeError(error, this.path);
    }
  }
}

function storeError(error: unknown, path: string): unknown {
  const code = systemCode(error) ?? '';
  if (isTokensmithError(error) || !code.startsWith('SQLITE_')) return error;
  const [, problem = messageOf(error), hint = 'Check the disk, and run the command again.'] =
    PROBLEMS.find(([pattern]) => pattern.test(code)) ?? [];
  return new TokensmithError(
    /BUSY|LOCKED/.test(code) ? 'BUSY' : 'STORE_ERROR',
    `Cannot use the store ${path}: ${problem}`,
    { hint, cause: error },
  );
}

export function toSeconds(date: Date): number {
  return Math.floor(date.getTime() / 1000);
}

export function fromSeconds(seconds: number): Date {
  return new Date(seconds * 1000);
}
