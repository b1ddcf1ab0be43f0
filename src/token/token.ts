import type { MechanismInfo } from 'pkcs11js';
import { isTokensmithError, TokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import { type Interaction, optionalSecret, requiredSecret, type Secret, type SecretRequest } from '../interaction.js';
import { ck } from './constants.js';
import { type Device, deviceOf } from './devices/index.js';
import { attemptPin, checkPinUsable, type PinRole } from './pin-attempt.js';
import { PIN_NAMES, type PinKind } from './pin-policy.js';
import { headOf } from './pins/family.js';
import { ON_PIN_PAD } from './pins/new-secret.js';
import { loadRecord } from './record/object.js';
import { type TokenSelector, withSurvey } from './select.js';
import { Session } from './session.js';
import { probeSlot, readSlots, readTokenInfo, type Slot, type TokenInfo } from './slots.js';
import { SpareSessions } from './spare-sessions.js';
import { keepTurn } from './turns.js';
import { formatPkcs11Uri, pinOfUri, type Pkcs11Uri } from './uri.js';

/** A callback is asked only when its secret is needed, and at most once. */
export interface TokenSecrets {
  pin?: Secret | undefined;
  soPin?: Secret | undefined;
  /** Unblocks the PIN. Where a token has no SO PIN, its PUK does that job too. */
  puk?: Secret | undefined;
  /** Unblocks the SO PIN. */
  soPuk?: Secret | undefined;
}

export interface TokenOptions extends TokenSelector, TokenSecrets, Interaction {
  /** Look keys and certificates up once, and miss what other programs change meanwhile. For short runs over many. */
  indexed?: boolean | undefined;
}

export const SECRET_OPTIONS = { pin: 'pin', puk: 'puk', 'so-pin': 'soPin', 'so-puk': 'soPuk' } as const;

/** An open token. It logs in when an operation first needs that. */
export class Token {
  readonly device: Device;
  private currentInfo: TokenInfo;
  private currentSlot: Slot;
  private generation: number;
  private openSession: Session | undefined;
  private offered: Map<number, MechanismInfo | undefined> | undefined;
  private spares: SpareSessions | undefined;
  private isClosed = false;
  private readonly finalTries = new Set<PinRole>();
  private readonly endTurn: (() => void) | undefined;
  // Truly private, so that logging a Token never shows a secret.
  readonly #options: TokenOptions;
  readonly #pins = new Map<PinKind, Promise<string>>();
  /** By role and PIN. */
  readonly #refusals = new Map<string, unknown>();

  constructor(slot: Slot, options: TokenOptions = {}) {
    this.currentSlot = slot;
    this.generation = slot.module.generation;
    slot.module.retain();
    this.endTurn = options.exclusive ? keepTurn(slot.module.path) : undefined;
    this.#options = options;
    this.currentInfo = slot.info;
    this.device = deviceOf(slot.info);
  }

  /** Where the token is now. After a reload of the module it is looked for again. */
  get slot(): Slot {
    const { module, info } = this.currentSlot;
    if (this.generation === module.generation) return this.currentSlot;
    this.openSession = undefined;
    const slot = readSlots(module).find(
      (other) =>
        other.info.serial === info.serial &&
        other.info.slot === info.slot &&
        (this.device.driver ?? other.info.moduleLabel === info.moduleLabel),
    );
    if (!slot)
      throw new TokensmithError('TOKEN_REMOVED', `The ${this.name} is gone`, {
        hint: 'Plug it in, and run the command again.',
      });
    this.generation = module.generation;
    return (this.currentSlot = slot);
  }

  get info(): TokenInfo {
    return this.currentInfo;
  }

  get interaction(): Interaction {
    const { confirm, onWarning, onProgress } = this.#options;
    return { confirm, onWarning, onProgress };
  }

  /** `token "label"`, for messages. */
  get name(): string {
    return `token ${quoted(this.info.label)}`;
  }

  get session(): Session {
    const { slot } = this;
    return (this.openSession ??= new Session(slot, this.#options));
  }

  get spareSessions(): SpareSessions {
    return (this.spares ??= new SpareSessions(this.slot));
  }

  refresh(): TokenInfo {
    return (this.currentInfo = readTokenInfo(this.slot.module, this.slot.handle));
  }

  /** As `refresh`, and asks the card too. */
  async probe(): Promise<TokenInfo> {
    await probeSlot(this.slot);
    return this.refresh();
  }

  /** Makes the module see what was written past it. It ends every login on that module, and outdates every handle. */
  async reload(): Promise<void> {
    this.slot.module.reload();
    await this.probe();
  }

  /** The URI of an object on this token. */
  uriOf(object: Pick<Pkcs11Uri, 'id' | 'object' | 'type'>): string {
    const { model, manufacturer, serial, moduleLabel } = this.info;
    return formatPkcs11Uri({ model, manufacturer, serial, token: moduleLabel, ...object });
  }

  get mechanisms(): number[] {
    return [...this.offeredMechanisms().keys()];
  }

  /** The token's limits for a mechanism, if it offers it for the purpose that a CKF_ flag names. */
  mechanism(mechanism: number, purpose: number): MechanismInfo | undefined {
    const offered = this.offeredMechanisms();
    if (!offered.has(mechanism)) return undefined;
    const info = offered.get(mechanism) ?? this.slot.module.api.C_GetMechanismInfo(this.slot.handle, mechanism);
    offered.set(mechanism, info);
    return info.flags & purpose ? info : undefined;
  }

  /** Logs in, changing roles if the other one is logged in. */
  async login(role: PinRole = 'user'): Promise<void> {
    const { session } = this;
    if (session.user === role) return;
    await this.withPin(role, (pin) => {
      if (session.user !== role) this.session.login(role, pin);
    });
    if (role === 'user' && this.device.driver) await (await this.device.driver()).afterLogin(this);
  }

  /** Has the token check a PIN that it was not opened with, whoever is logged in. */
  async loginWith(role: PinRole, pin: string, name = role === 'user' ? 'PIN' : 'SO PIN'): Promise<void> {
    await this.attempt(role, name, pin, () => {
      this.session.login(role, pin);
    });
  }

  /** Logs in if the PIN was given without asking anyone, and says whether private objects can now be seen. */
  async loginIfPossible(): Promise<boolean> {
    if (this.session.user === 'user') return true;
    if (this.info.userPin === 'not-set' || !(await this.has('pin'))) return false;
    await this.login();
    return true;
  }

  /** For public objects, which the SO may write too. */
  async loginToWrite(): Promise<void> {
    if (this.session.user !== 'so') await this.login();
  }

  logout(): void {
    this.session.logout();
  }

  /** For a key that wants the PIN at each use: the step that `Session.sign` and `decrypt` take as `authorize`. */
  async authorizer(session: Session = this.session): Promise<() => void> {
    const pin = await this.secret('pin');
    // The login may be that of another Token in this process, so this PIN may never have been checked.
    return () => {
      this.unlessRefused('user', pin);
      try {
        session.api.C_Login(session.handle, ck.CKU_CONTEXT_SPECIFIC, pin);
      } catch (error) {
        this.noteRefusal('user', pin, error);
        throw error;
      }
    };
  }

  /** Makes a call that checks a PIN. A PIN that was refused once is never sent again. */
  async withPin<T>(role: PinRole, call: (pin: string) => T | Promise<T>): Promise<T> {
    const kind = role === 'user' ? 'pin' : this.officerKind;
    checkPinUsable(this.refresh(), role, PIN_NAMES[kind]);
    const pin = await this.secret(kind);
    return this.attempt(role, PIN_NAMES[kind], pin, () => call(pin));
  }

  /** Which secret is the PKCS#11 SO PIN. Where no record says, a PUK that was passed outright is taken for it. */
  get officerKind(): 'so-pin' | 'puk' {
    const record = loadRecord(headOf(this.slot));
    if (record) return record.policy.hasSoPin ? 'so-pin' : 'puk';
    const { puk, soPin } = this.#options;
    return typeof soPin !== 'string' && (typeof puk === 'string' || (puk && !soPin)) ? 'puk' : 'so-pin';
  }

  /** One of the secrets that it was opened with, asked for at most once. Empty when it is typed on a PIN pad. */
  secret(kind: PinKind): Promise<string> {
    const pin = this.#pins.get(kind) ?? this.ask(kind);
    this.#pins.set(kind, pin);
    return pin;
  }

  /** Whether a secret is at hand without asking anyone. */
  async has(kind: PinKind): Promise<boolean> {
    if (this.#pins.has(kind)) return true;
    const pin = await optionalSecret(this.#options[SECRET_OPTIONS[kind]], { ...this.requestFor(kind), quiet: true });
    if (pin !== undefined) this.remember(kind, pin);
    return pin !== undefined;
  }

  /** Takes note of a secret that has just been set. */
  remember(kind: PinKind, pin: string): void {
    this.#pins.set(kind, Promise.resolve(pin));
    this.#refusals.delete(`${kind === 'pin' ? 'user' : 'so'} ${pin}`);
  }

  /** Opens another token with this one's callbacks, and none of its secrets. */
  openRelative(slot: Slot, secrets: TokenSecrets = {}): Token {
    return new Token(slot, { ...this.interaction, ...secrets });
  }

  /** Ends the session, as initializing requires. The next operation opens a new one. */
  endSession(): void {
    if (this.generation === this.currentSlot.module.generation) this.openSession?.close();
    this.spares?.close();
    this.openSession = this.spares = undefined;
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.endSession();
    this.currentSlot.module.close();
    this.endTurn?.();
  }

  private offeredMechanisms(): Map<number, MechanismInfo | undefined> {
    return (this.offered ??= new Map(
      this.slot.module.api.C_GetMechanismList(this.slot.handle).map((mechanism) => [mechanism, undefined]),
    ));
  }

  private attempt<T>(role: PinRole, name: string, pin: string, call: () => T | Promise<T>): Promise<T> {
    const typed = pin === ON_PIN_PAD && this.info.pinPad ? undefined : pin;
    const recount = (): Promise<TokenInfo> => this.probe().catch(() => this.refresh());
    return attemptPin(
      { role, name, pin: typed, info: this.refresh(), recount, agreed: this.finalTries },
      this.#options,
      async () => {
        this.unlessRefused(role, pin);
        try {
          const result = call();
          return result instanceof Promise ? await result : result;
        } catch (error) {
          this.noteRefusal(role, pin, error);
          throw error;
        }
      },
    );
  }

  private unlessRefused(role: PinRole, pin: string): void {
    if (this.#refusals.has(`${role} ${pin}`)) throw this.#refusals.get(`${role} ${pin}`);
  }

  private noteRefusal(role: PinRole, pin: string, error: unknown): void {
    if (isTokensmithError(error, 'PIN_INCORRECT')) this.#refusals.set(`${role} ${pin}`, error);
  }

  private requestFor(kind: PinKind): SecretRequest {
    return { description: `${PIN_NAMES[kind]} of ${this.name}`, option: kind };
  }

  private async ask(kind: PinKind): Promise<string> {
    const [secret, request] = [this.#options[SECRET_OPTIONS[kind]], this.requestFor(kind)];
    if (!this.info.pinPad) return requiredSecret(secret, request);
    return (await optionalSecret(secret, { ...request, pinPad: true })) ?? ON_PIN_PAD;
  }
}

/** A PIN that was passed as a value wins over the URI's, which wins over a callback. */
export function withUriPin<Options extends TokenSecrets>(options: Options, uri: Pkcs11Uri): Options {
  return typeof options.pin === 'string' ? options : { ...options, pin: pinOfUri(uri) ?? options.pin };
}

/** Opens the one token that the options select. Close it when done, or use `withToken`. */
export function openToken(options: TokenOptions = {}): Promise<Token> {
  return withSurvey(options, (survey) => {
    const secrets = withUriPin(options, survey.wanted);
    return new Token(survey.one(), secrets);
  });
}

/** Runs `work` on a token and closes it afterwards. */
export async function using<T>(token: Token, work: (token: Token) => T | Promise<T>): Promise<T> {
  try {
    return await work(token);
  } finally {
    token.close();
  }
}

export async function withToken<T>(options: TokenOptions, work: (token: Token) => T | Promise<T>): Promise<T> {
  return using(await openToken(options), work);
}
