import { isatty } from 'node:tty';
import { printable } from '../formats/text.js';
import type { Progress } from '../interaction.js';

const REDRAW_MS = 100;

function duration(seconds: number): string {
  return seconds < 90 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`;
}

/** One line on a terminal that is redrawn. In a pipe it stays quiet, unless each step was asked for. */
export class ProgressLine {
  private activity = '';
  private start = { time: 0, done: 0 };
  private drawnAt = 0;
  private isShown = false;

  constructor(private readonly verbose: boolean) {}

  update({ activity, done, total }: Progress): void {
    const now = performance.now();
    const isNew = activity !== this.activity;
    if (isNew) [this.activity, this.start] = [activity, { time: now, done }];
    if (isNew && this.verbose) this.print(activity);
    if (!isatty(2) || (!isNew && now - this.drawnAt < REDRAW_MS)) return;
    const rate = ((done - this.start.done) * 1000) / (now - this.start.time);
    const parts = [total === undefined ? String(done) : `${done}/${total}`];
    if (rate > 0) parts.push(`${rate.toFixed(rate < 10 ? 1 : 0)}/s`);
    if (rate > 0 && total !== undefined) parts.push(`${duration((total - done) / rate)} left`);
    process.stderr.write(
      `\r${printable(`${activity}: ${parts.join(', ')}`).slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`,
    );
    [this.drawnAt, this.isShown] = [now, true];
  }

  /** Prints a message to standard error, in place of the line. */
  print(message: string): void {
    this.clear();
    process.stderr.write(`${message.split('\n').map(printable).join('\n')}\n`);
  }

  clear(): void {
    if (this.isShown) process.stderr.write('\r\x1b[K');
    this.isShown = false;
  }
}
