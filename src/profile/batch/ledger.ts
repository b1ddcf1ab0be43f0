import { existsSync } from 'node:fs';
import { columnKey, csvLine, readCsv } from '../../formats/csv.js';
import { checkOutput, writeFileAtomically } from '../../formats/files.js';

/** A private CSV file with one row for each token, by label. It is replaced whole, so a stop never leaves half a row. */
export class Ledger {
  private readonly rows = new Map<string, Record<string, string>>();
  private readonly columns: string[];

  constructor(
    private readonly path: string,
    columns: readonly string[],
  ) {
    checkOutput(path, { force: true });
    const present = existsSync(path) ? readCsv(path, ['token']) : { columns: [], rows: [] };
    const own = ['token', ...columns];
    // Columns that the user added are kept.
    this.columns = [
      ...own,
      ...present.columns.filter((name) => !own.some((each) => columnKey(each) === columnKey(name))),
    ];
    for (const { cells } of present.rows) {
      const row = Object.fromEntries(this.columns.map((name) => [name, cells.get(columnKey(name)) ?? '']));
      this.rows.set(row['token'] ?? '', row);
    }
  }

  get(token: string, column: string): string | undefined {
    const value = this.rows.get(token)?.[column];
    return value === '' ? undefined : value;
  }

  set(token: string, cells: Record<string, string>): void {
    this.rows.set(token, { ...this.rows.get(token), ...cells, token });
    const lines = [
      this.columns,
      ...Array.from(this.rows.values(), (row) => this.columns.map((name) => row[name] ?? '')),
    ];
    // The byte-order mark makes Excel read UTF-8.
    writeFileAtomically(this.path, `\uFEFF${lines.map(csvLine).join('')}`, { force: true, mode: 0o600 });
  }
}
