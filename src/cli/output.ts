import { ERROR_CODES, isTokensmithError, messageOf, TokensmithError } from '../errors.js';
import { checkOutput, writeFileAtomically } from '../formats/files.js';
import { printable } from '../formats/text.js';
import type { Outcome } from './command.js';

export function printOutcome({ json, text }: Outcome, asJson: boolean): void {
  if (asJson && json === undefined) return;
  if (asJson) process.stdout.write(`${JSON.stringify(json, null, 2)}\n`);
  else if (Buffer.isBuffer(text)) process.stdout.write(text);
  else if (text?.length)
    process.stdout.write(`${(typeof text === 'string' ? [text] : text).map(printable).join('\n')}\n`);
}

/** Waits until the piece is taken, so that a slow reader never fills the memory. */
export function writeStandardOutput(chunk: Buffer | string): Promise<void> {
  return new Promise((resolve) => {
    process.stdout.write(chunk, () => {
      resolve();
    });
  });
}

/** Prints an error without a stack trace, and returns the exit status. */
export function printError(thrown: unknown, { json = false, verbose = false } = {}): 1 | 2 {
  const error = isTokensmithError(thrown)
    ? thrown
    : new TokensmithError('INTERNAL', `Unexpected failure: ${messageOf(thrown)}`, {
        hint: 'Please report it, with the output of --verbose.',
        cause: thrown,
      });
  const { code, message, hint, details } = error;
  if (json) printOutcome({ json: { error: { code, message, hint: hint ?? null, details } } }, true);
  const lines = [
    `error: ${message}`,
    hint && `hint: ${hint}`,
    verbose && `code: ${code}`,
    verbose && code === 'INTERNAL' && thrown instanceof Error && thrown.stack,
  ];
  process.stderr.write(`${lines.filter(Boolean).join('\n').split('\n').map(printable).join('\n')}\n`);
  return ERROR_CODES[code] === 'input' ? 2 : 1;
}

/** Rows in aligned columns. Without a header, the first column reads as the names of fields. */
export function table(rows: readonly (readonly string[])[], header?: readonly string[]): string[] {
  const cells = [...(header ? [header] : []), ...rows].map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** The day of an ISO time. */
export function day(time: string): string {
  return time.slice(0, 10);
}

/** Where `--out` sends a result. Make it before the work starts: it refuses an existing file at once. */
export class Destination {
  /** `undefined` for standard output. */
  readonly path: string | undefined;
  private readonly force: boolean;

  constructor({ out, force }: { out: string | undefined; force: boolean }) {
    this.path = out === '-' ? undefined : out;
    this.force = force;
    if (this.path !== undefined) checkOutput(this.path, { force });
  }

  /** Writes the file and says so, or makes the content itself the output. */
  deliver(content: Buffer | string, what: string, json: object, mode?: number): Outcome {
    if (this.path === undefined) return { json, text: Buffer.from(content) };
    writeFileAtomically(this.path, content, { force: this.force, mode });
    return { json: { ...json, file: this.path }, text: `Wrote ${what} to ${this.path}` };
  }

  /** The outcome when the content has gone there already, piece by piece. */
  streamed(what: string, size: number): Outcome {
    return { json: { file: this.path, size }, text: this.path && `Wrote ${what} to ${this.path}` };
  }
}

/** Text as one word for a POSIX shell. */
export function shellWord(text: string): string {
  return /^[\w./:=@+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
