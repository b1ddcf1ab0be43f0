import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inContext, isTokensmithError, TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import { askedOnce } from '../../interaction.js';
import { deviceNamed, deviceOf } from '../../token/devices/index.js';
import { findTokenForLabel } from '../../token/init.js';
import { withSurvey } from '../../token/select.js';
import type { TokenInfo } from '../../token/slots.js';
import { applyProfile, type ApplyOptions } from '../apply.js';
import type { LoadProfileOptions } from '../load.js';
import { planProfile } from '../plan/plan.js';
import type { Change } from '../plan/step.js';
import { Ledger } from './ledger.js';
import { RowSecrets } from './row-secrets.js';
import { readRows, type Row, secretColumns } from './rows.js';

export interface BatchOptions extends ApplyOptions, LoadProfileOptions {
  /** A CSV file with a column for each variable, and optionally `pin`, `puk` and `so-pin`. */
  batch: string;
  /** A CSV file of secrets. Those that a token lacks are generated and written here before it gets them. */
  pinFile?: string | undefined;
  /** Called when a row needs a card that is not there, which is then waited for. Without it, that is an error. */
  onWaiting?: ((message: string) => void) | undefined;
  onRow?: ((row: BatchRow) => void) | undefined;
}

export interface BatchRow {
  /** `file:line`. */
  row: string;
  label: string;
  serial: string;
  changes: Change[];
}

const POLL_MS = 500;

/** The plan of each row. A card that is not plugged in is planned as the blank one that is. */
export function planBatch(profile: string, options: BatchOptions): Promise<BatchRow[]> {
  return runBatch(profile, options, 'plan');
}

/** Personalizes one token for each row, and stops at the first failure. Running it again goes on from there. */
export function applyBatch(profile: string, options: BatchOptions): Promise<BatchRow[]> {
  return runBatch(profile, options, 'apply');
}

async function runBatch(profile: string, given: BatchOptions, mode: 'plan' | 'apply'): Promise<BatchRow[]> {
  const { batch, pinFile } = given;
  if (given.erase ?? given.token) {
    throw new TokensmithError('USAGE', '--batch goes with neither --erase nor --token', {
      hint: 'Each row finds its own token, and a second run must not undo the first.',
    });
  }
  if (pinFile !== undefined && resolve(pinFile) === resolve(batch))
    throw new TokensmithError('USAGE', 'The PIN file cannot be the batch file itself');
  const rows = readRows(profile, batch, given);
  const columns = new Set(rows.flatMap((row) => secretColumns(row.profile).map(({ name }) => name)));
  const pins = pinFile === undefined ? undefined : new Ledger(pinFile, [...columns]);
  const options = {
    ...given,
    caPin: askedOnce(given.caPin),
    passphrase: askedOnce(given.passphrase),
    onProgress: undefined,
  };
  const cards = new CardLog(`${batch}.cards`);
  const results: BatchRow[] = [];
  for (const row of rows) {
    given.onProgress?.({
      activity: mode === 'plan' ? 'Planning' : 'Personalizing',
      done: results.length,
      total: rows.length,
    });
    try {
      const result = await runRow(row, options, { pins, cards, mode });
      results.push(result);
      given.onRow?.(result);
    } catch (error) {
      throw inContext(`${row.place} (${results.length} of ${rows.length} rows are done)`, error);
    }
  }
  return results;
}

/** Which card each row went to. A finished card is taken out, and its row must not be given a second one. */
class CardLog {
  private ledger: Ledger | undefined;

  constructor(private readonly path: string) {
    if (existsSync(path)) this.open();
  }

  entry(label: string): { serial: string | undefined; isDone: boolean } {
    return { serial: this.ledger?.get(label, 'serial'), isDone: this.ledger?.get(label, 'state') === 'done' };
  }

  /** A software token never leaves, so it is its own record. */
  note(token: TokenInfo, state: 'begun' | 'done'): void {
    if (!deviceOf(token).emulatesCardPins) this.open().set(token.label, { serial: token.serial, state });
  }

  private open(): Ledger {
    return (this.ledger ??= new Ledger(this.path, ['serial', 'state']));
  }
}

async function runRow(
  row: Row,
  options: BatchOptions,
  { pins, cards, mode }: { pins: Ledger | undefined; cards: CardLog; mode: 'plan' | 'apply' },
): Promise<BatchRow> {
  const { place, label, profile } = row;
  const { serial, isDone } = cards.entry(label);
  if (isDone) return { row: place, label, serial: serial ?? '', changes: [] };
  const found = await waitForToken(label, serial, options);
  const rehearsed = options.device ?? profile.device;
  const secrets = new RowSecrets(row, options, pins, [deviceOf(found), ...(rehearsed ? [deviceNamed(rehearsed)] : [])]);
  const rowOptions: ApplyOptions = {
    ...options,
    ...secrets.forPlan(),
    token: serial,
    beforeWriting({ token }) {
      secrets.save();
      cards.note(token, 'begun');
    },
  };
  const { token, changes } = await (mode === 'plan' ? planProfile : applyProfile)(profile, rowOptions);
  if (mode === 'apply' && !options.dryRun) cards.note(token, 'done');
  return { row: place, label, serial: token.serial, changes };
}

async function waitForToken(label: string, serial: string | undefined, options: BatchOptions): Promise<TokenInfo> {
  for (let isFirst = true; ; isFirst = false) {
    if (!isFirst) await sleep(POLL_MS);
    try {
      return await withSurvey(
        { ...options, token: serial ?? 'pkcs11:' },
        (survey) => findTokenForLabel(survey, label).info,
      );
    } catch (error) {
      const isAbsent = isTokensmithError(error, 'TOKEN_NOT_FOUND') || isTokensmithError(error, 'TOKEN_REMOVED');
      if (!isAbsent || !options.onWaiting) throw error;
      const wanted = serial === undefined ? 'a blank card' : `the card with serial ${serial} again`;
      if (isFirst) options.onWaiting(`Insert ${wanted} for ${quoted(label)}.`);
    }
  }
}
