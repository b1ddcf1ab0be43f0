/** From what a user typed to exactly one token. */
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isTokensmithError, TokensmithError } from '../errors.js';
import { counted, quoted } from '../formats/text.js';
import type { Interaction } from '../interaction.js';
import { deviceOf } from './devices/index.js';
import { findModules, installAdvice, namesSoftHsm } from './module-paths.js';
import { locateModule, Pkcs11Module } from './module.js';
import type { ObjectSelector } from './objects.js';
import { slotOfPin, withoutSiblings } from './pins/family.js';
import { isInReader, probeCards, readSlots, type Slot, type TokenInfo } from './slots.js';
import { takeTurn } from './turns.js';
import { isPkcs11Uri, parsePkcs11Uri, type Pkcs11Uri } from './uri.js';

export interface TokenSelector {
  /** A module's path, or `softhsm2` or `opensc`. Else the URI's, else TOKENSMITH_MODULE, else both of those are searched. */
  module?: string | undefined;
  /** Used before searching, if it exists: the module that a CA remembers. */
  rememberedModule?: string | undefined;
  /** A label, a serial number or an RFC 7512 URI. Else TOKENSMITH_TOKEN, else the only initialized token. */
  token?: string | undefined;
  /** The token in this reader: its number or name, or the ATR of the card. */
  reader?: string | undefined;
  /** Wait until the token is there. */
  wait?: boolean | undefined;
  /** Which of the token's user PINs, and so whose objects, in hex. Default: the first. */
  authId?: string | undefined;
  /** A key that is wanted. Where a card spreads its keys over slots, it chooses the slot. */
  key?: ObjectSelector | undefined;
  /** Wait for other processes that change tokens, and keep them waiting until the token is closed. */
  exclusive?: boolean | undefined;
}

const POLL_MS = 500;

/** SoftHSM2 always offers a blank slot. Unlike a blank card, it is no token that someone has put there. */
function isSpareSlot({ info }: Slot): boolean {
  return !info.initialized && deviceOf(info).emulatesCardPins;
}

/** The tokens that a selector's modules show. The modules stay loaded until `close`. */
export class Survey {
  /** What the selector asks for. A plain label is in `token`. */
  readonly wanted: Pkcs11Uri;
  /** Whether the selector names a token at all. */
  readonly isNarrowed: boolean;
  /** Modules that were only found by searching, and did not start. */
  readonly failures: TokensmithError[] = [];
  private readonly modules: Pkcs11Module[] = [];
  private readonly turns: (() => void)[] = [];
  private readonly isPlainName: boolean;
  private readonly authId: string | undefined;
  private readonly key: ObjectSelector;
  private reader: string | undefined;

  constructor(selector: TokenSelector) {
    const typed = selector.token ?? setting('TOKENSMITH_TOKEN');
    this.isPlainName = typed !== undefined && !isPkcs11Uri(typed);
    this.wanted = typed === undefined || this.isPlainName ? { token: typed } : parsePkcs11Uri(typed);
    const { token, serial, model, manufacturer, slotId, slotDescription } = this.wanted;
    this.isNarrowed = [token, serial, model, manufacturer, slotId, slotDescription, selector.reader].some(
      (value) => value !== undefined,
    );
    this.authId = selector.authId;
    this.key = selector.key ?? {};
  }

  /** Every token, blank ones too, as the modules show them now. */
  all(): Slot[] {
    return this.modules.flatMap(readSlots);
  }

  /** The tokens that the selector allows, blank ones too. */
  matching(): Slot[] {
    return this.all().filter((slot) => this.allows(slot));
  }

  /** The one initialized token that the selector means. The tokens of one card's PINs count as one. */
  one(): Slot {
    const [slot, ...others] = withoutSiblings(this.matching().filter(({ info }) => info.initialized));
    if (!slot) throw this.notFound();
    if (others.length > 0) throw ambiguousTokens([slot, ...others]);
    const authId = this.authId ?? deviceOf(slot.info).authIdOfKey?.(this.key);
    return authId === undefined ? slot : slotOfPin(slot, authId);
  }

  notFound(name = this.wanted.token ?? this.wanted.serial): TokensmithError {
    const present = withoutSiblings(this.all().filter(({ info }) => info.initialized)).map(({ info }) =>
      quoted(info.label),
    );
    const [failure] = this.failures;
    const problem =
      name === undefined
        ? `No ${this.isNarrowed ? 'matching' : 'initialized'} token was found`
        : `The token ${quoted(name)} was not found`;
    let hint = 'Plug the token in, or create one with `tokensmith token init`. `tokensmith doctor` checks the set-up.';
    if (present.length > 0) hint = `These are present: ${present.join(', ')}.`;
    else if (this.all().some(({ info }) => deviceOf(info).driver))
      hint = 'The Nitrokey HSM is new. Start with `tokensmith token init`.';
    else if (failure) hint = `${failure.message}. ${failure.hint ?? ''}`;
    return new TokensmithError('TOKEN_NOT_FOUND', problem, { hint });
  }

  close(): void {
    for (const module of this.modules.splice(0)) module.close();
    for (const endTurn of this.turns.splice(0)) endTurn();
  }

  private allows({ info, handle }: Slot): boolean {
    const { token, serial, model, manufacturer, slotId, slotDescription } = this.wanted;
    const fits = (wanted: string | undefined, ...actual: string[]): boolean =>
      wanted === undefined || actual.includes(wanted);
    // Slots are renumbered between runs, so they count only where nothing lasting names the token.
    const slotFits =
      (token ?? serial) !== undefined ||
      (fits(slotId, String(handle.readUInt32LE())) && fits(slotDescription, info.slot));
    const names =
      this.isPlainName && info.serial ? [info.label, info.moduleLabel, info.serial] : [info.label, info.moduleLabel];
    return (
      fits(token, ...names) &&
      fits(serial, info.serial) &&
      fits(model, info.model) &&
      fits(manufacturer, info.manufacturer) &&
      slotFits &&
      (this.reader === undefined || isInReader(info, this.reader))
    );
  }

  /** A turn is taken before its module starts, because SoftHSM2 reads its tokens and their PINs only then. */
  async open(selector: TokenSelector & Interaction): Promise<void> {
    const { module, rememberedModule, exclusive, onWarning } = selector;
    const remembered = rememberedModule !== undefined && existsSync(rememberedModule) ? rememberedModule : undefined;
    const named =
      module ?? this.wanted.modulePath ?? this.wanted.moduleName ?? setting('TOKENSMITH_MODULE') ?? remembered;
    if (selector.reader !== undefined) this.reader = await readerName(selector, named);
    const paths = named === undefined ? findModules() : [locateModule(named)];
    if (paths.length === 0) {
      throw new TokensmithError('MODULE_NOT_FOUND', 'No PKCS#11 module was found', {
        hint: `${installAdvice('softhsm2')} for software tokens or OpenSC for cards, or name a module with --module.`,
      });
    }
    for (const path of paths) {
      if (exclusive) this.turns.push(await takeTurn(path, { onWarning }));
      try {
        this.modules.push(Pkcs11Module.open(path));
      } catch (error) {
        if (named !== undefined || !isTokensmithError(error)) throw error;
        this.failures.push(error);
      }
    }
  }

  async probeCards({ onWarning }: Interaction): Promise<void> {
    for (const module of this.modules) await probeCards(module, onWarning);
  }

  /** Modules notice a new card when their slots are listed. */
  async waitForToken({ onProgress }: Interaction, orBlank: boolean): Promise<void> {
    const takesAny = orBlank && this.modules.length === 1;
    const isWanted = (slot: Slot): boolean => takesAny || !isSpareSlot(slot);
    while (!this.matching().some(isWanted)) {
      onProgress?.({ activity: 'Waiting for the token', done: 0 });
      await sleep(POLL_MS);
      for (const module of this.modules) if (namesSoftHsm(module.path) && !module.isShared) module.reload();
    }
  }
}

async function readerName(selector: TokenSelector & Interaction, module: string | undefined): Promise<string> {
  if (namesSoftHsm(module)) {
    throw new TokensmithError('USAGE', 'A reader is named, and the module is SoftHSM2, which has none', {
      hint: 'Pass --module opensc.',
    });
  }
  const { findReader } = await import('../card/readers.js');
  return (await findReader(selector)).name;
}

/** An empty variable is what an unset one becomes in most CI systems. */
function setting(name: string): string | undefined {
  return process.env[name] === '' ? undefined : process.env[name];
}

export function ambiguousTokens(slots: readonly Slot[]): TokensmithError {
  const lines = slots.map(({ info }) => `\n  ${info.initialized ? quoted(info.label) : 'a blank token'}: ${info.uri}`);
  return new TokensmithError('TOKEN_AMBIGUOUS', `${counted(slots.length, 'token')} match:${lines.join('')}`, {
    hint: 'Choose one with --token and its label, serial number or URI.',
    details: { tokens: slots.map(({ info }) => info.uri) },
  });
}

export async function withSurvey<T>(
  selector: TokenSelector & Interaction,
  work: (survey: Survey) => T | Promise<T>,
  { orBlank = false } = {},
): Promise<T> {
  const survey = new Survey(selector);
  try {
    await survey.open(selector);
    if (selector.wait && selector.reader === undefined) await survey.waitForToken(selector, orBlank);
    await survey.probeCards(selector);
    return await work(survey);
  } finally {
    survey.close();
  }
}

export interface ListTokensOptions extends TokenSelector, Interaction {
  /** Also list cards that are as they came from the factory. */
  unopened?: boolean | undefined;
  /** Also list the tokens that stand for a card's further user PINs. */
  siblings?: boolean | undefined;
}

/** The initialized tokens that the selector allows; all of them if it names none. */
export function listTokens(options: ListTokensOptions = {}): Promise<TokenInfo[]> {
  return withSurvey({ ...options, token: options.token ?? 'pkcs11:' }, (survey) => {
    const slots = survey.matching().filter((slot) => (options.unopened ? !isSpareSlot(slot) : slot.info.initialized));
    return (options.siblings ? slots : withoutSiblings(slots))
      .map(({ info }) => info)
      .sort((a, b) => a.label.localeCompare(b.label) || a.serial.localeCompare(b.serial));
  });
}
