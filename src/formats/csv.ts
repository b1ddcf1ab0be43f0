/** CSV as spreadsheets save it, and CSV that they read as text. Every cell is a string. */
import { parse } from 'csv-parse/sync';
import { messageOf, TokensmithError } from '../errors.js';
import { readTextFile } from './files.js';
import { quoted } from './text.js';

export interface CsvRow {
  line: number;
  /** By column name, as `columnKey` spells it. */
  cells: Map<string, string>;
}

const DELIMITERS = [',', ';', '\t', '|'];
/** What a spreadsheet would run as a formula, or turn into a number or date that is written differently. */
const NOT_PLAIN = /^(?:[=+\-@\t\r']|(?![1-9]\d{0,10}$)[\d.,:/ eE+-]*\d[\d.,:/ eE+-]*$)/;

/** Case, spaces, hyphens and underscores do not tell column names apart. */
export function columnKey(name: string): string {
  return name.toLowerCase().replace(/[\s_-]+/g, '');
}

function parseRows(text: string, delimiter: string): { line: number; values: string[] }[] {
  const settings = { delimiter, relax_column_count: true, relax_quotes: true, trim: true, info: true };
  const records = parse(text, settings) as unknown as { record: string[]; info: { lines: number } }[];
  return records
    .map(({ record, info }) => ({ line: info.lines, values: record }))
    .filter(({ values }) => values.some(Boolean));
}

/** Undoes the two ways of keeping a cell as text: a leading apostrophe, and `="007"`. */
function cellText(value: string): string {
  const text = /^="(.*)"$/s.exec(value)?.[1] ?? value;
  return (text.startsWith("'") && NOT_PLAIN.test(text.slice(1)) ? text.slice(1) : text).normalize('NFC');
}

/** The header is the first row that names the most of `known`; titles above it are passed over. */
export function readCsv(path: string, known: readonly string[]): { columns: string[]; rows: CsvRow[] } {
  // Code fences come along when a table is copied from a page.
  const text = readTextFile(path).replace(/^```\w*[ \t]*$/gm, '');
  const keys = new Set(known.map(columnKey));
  let failure: unknown;
  const readings = DELIMITERS.flatMap((delimiter) => {
    try {
      const rows = parseRows(text, delimiter);
      const scores = rows.slice(0, 20).map(({ values }) => values.filter((value) => keys.has(columnKey(value))).length);
      const score = Math.max(0, ...scores);
      return [{ score, rows: rows.slice(scores.indexOf(score)) }];
    } catch (error) {
      failure ??= error;
      return [];
    }
  });
  const [best] = readings.sort((a, b) => b.score - a.score);
  const [header, ...rows] = best?.score ? best.rows : [];
  if (!header) {
    // The parser's own message quotes cells, which may be PINs.
    const line = /line (\d+)/.exec(messageOf(failure))?.[1];
    const problem = line ? `${path}:${line}: a quoted cell is not closed properly` : `${path} has no header row`;
    throw new TokensmithError('INVALID_INPUT', problem, {
      hint: `The first row names the columns: ${known.join(', ')}.`,
    });
  }
  const columns = header.values.map(columnKey);
  const twice = header.values.find((name, index) => name !== '' && columns.indexOf(columnKey(name)) < index);
  if (twice !== undefined)
    throw new TokensmithError('INVALID_INPUT', `${path}:${header.line}: the column ${quoted(twice)} appears twice`);
  return {
    columns: header.values.filter(Boolean),
    rows: rows.map(({ line, values }) => {
      if (values.slice(columns.length).some(Boolean)) {
        throw new TokensmithError('INVALID_INPUT', `${path}:${line}: the row has more cells than the header`, {
          hint: 'Put double quotes around a value that has the separator in it.',
        });
      }
      return { line, cells: new Map(columns.map((column, index) => [column, cellText(values[index] ?? '')])) };
    }),
  };
}

export function csvLine(cells: readonly string[]): string {
  const escaped = cells.map((cell) => (NOT_PLAIN.test(cell) ? `'${cell}` : cell));
  return `${escaped.map((cell) => (/[",;|\s]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(',')}\n`;
}
