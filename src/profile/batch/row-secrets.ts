import { randomInt } from 'node:crypto';
import { isGiven, type Secret } from '../../interaction.js';
import type { Device } from '../../token/devices/index.js';
import type { TokenSecrets } from '../../token/token.js';
import type { PlanOptions } from '../plan/target.js';
import type { Ledger } from './ledger.js';
import { type Row, type SecretColumn, secretColumns } from './rows.js';

const LENGTHS = { pin: 8, puk: 10, 'so-pin': 11, 'so-puk': 11 };

/** It starts with no zero, and hex has a letter, so that no spreadsheet changes it. */
function randomSecret({ kind, rule }: SecretColumn, devices: readonly Device[]): string {
  const hexDigits = kind === 'pin' ? undefined : devices.find((device) => device.soPinHexDigits)?.soPinHexDigits;
  const length = hexDigits ?? Math.min(rule.maxLength ?? Infinity, Math.max(rule.minLength ?? 0, LENGTHS[kind]));
  const rest = Array.from({ length: length - 1 }, () => randomInt(hexDigits ? 16 : 10).toString(16));
  return (hexDigits ? randomInt(10, 14) : randomInt(1, 10)).toString(16) + rest.join('');
}

/** The secrets of one row: its own cells, else those generated for it, else the ones given for all rows. */
export class RowSecrets {
  private readonly generated: Record<string, string> = {};

  constructor(
    private readonly row: Row,
    private readonly options: PlanOptions,
    private readonly ledger: Ledger | undefined,
    private readonly devices: readonly Device[],
  ) {}

  /** In place of those in the options. */
  forPlan(): Pick<PlanOptions, 'pin' | 'puk' | 'soPin' | 'secretsOf'> {
    const { options } = this;
    const secretsOf = (authId: string): TokenSecrets => {
      const { pin, puk } = options.secretsOf?.(authId) ?? {};
      return { pin: this.secret(`pin-${authId}`, pin), puk: this.secret(`puk-${authId}`, puk) };
    };
    return {
      pin: this.secret('pin', options.pin),
      puk: this.secret('puk', options.puk),
      soPin: this.secret('so-pin', options.soPin),
      secretsOf,
    };
  }

  /** Call it before the token gets them. */
  save(): void {
    if (Object.keys(this.generated).length > 0) this.ledger?.set(this.row.label, this.generated);
  }

  private secret(name: string, shared: Secret | undefined): Secret | undefined {
    const { row, ledger, devices } = this;
    const column = secretColumns(row.profile).find((each) => each.name === name);
    const known = row.secrets.get(name) ?? ledger?.get(row.label, name);
    const hasRoom =
      column?.kind !== 'puk' || !row.profile.policy.hasSoPin || devices.every((device) => device.emulatesCardPins);
    if (known !== undefined || !ledger || !column || !hasRoom) return known ?? shared;
    return async (request) => {
      // One SO PIN for a whole batch is usual. User PINs that were asked to be generated are never shared.
      const isShared = column.kind === 'so-pin' && (await isGiven(shared, name));
      if (isShared || !request.isNew)
        return this.generated[name] ?? (typeof shared === 'function' ? shared(request) : shared);
      return (this.generated[name] ??= randomSecret(column, devices));
    };
  }
}
