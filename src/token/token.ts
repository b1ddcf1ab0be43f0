import type { MechanismInfo } from 'pkcs11js';
import { isTokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import { type Interaction, optionalSecret, requiredSecret, type Secret } from '../interaction.js';
import { ck } from './constants.js';
import { type Device, deviceOf } from './devices/index.js';
import { attemptPin, checkPinUsable, type PinRole } from './pin-attempt.js';
import { type TokenSelector, withSurvey } from './select.js';
import { Session } from './session.js';
import { readTokenInfo, type Slot, type TokenInfo } from './slots.js';
import { formatPkcs11Uri, pinOfUri, type Pkcs11Uri } from './uri.js';

/** A callback is asked only when its secret is needed, and at most once. */
export interface TokenSecrets {
  pin?: Secret | undefined;
  soPin?: Secret | undefined;
  /** Where a token has no SO PIN, its PUK does that job. */
  puk?: Secret | undefined;
}

export interface TokenOptions extends TokenSelector, TokenSecrets, Interaction {}

const USER_TYPES = { user: ck.CKU_USER, so: ck.CKU_SO };

/** An open token. It logs in when an operation first needs that. */
export class Token {
  readonly device: Device;
  private currentInfo: TokenInfo;
  private openSession: Session | undefined;
  private offered: Map<number, MechanismInfo | undefined> | undefined;
  private isClosed = false;
  // Truly private, so that logging a Token never shows a secret.
  readonly #options: TokenSecrets & Interaction;
  readonly #pins = new Map<PinRole, Promise<string | undefined>>();
  readonly #refusals = new Map<PinRole, unknown>();

  constructor(
    readonly slot: Slot,
    options: TokenSecrets & Interaction = {},
  ) {
    slot.module.retain();
    this.#options = options;
    this.currentInfo = slot.info;
    this.device = deviceOf(slot.info);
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
    return (this.openSession ??= new Session(this.slot.module.api, this.slot.handle, !this.info.writeProtected));
  }

  refresh(): TokenInfo {
    return (this.currentInfo = readTokenInfo(this.slot.module, this.slot.handle));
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
      if (session.user === role) return;
      this.logout();
      session.api.C_Login(session.handle, USER_TYPES[role], pin);
    });
  }

  /** Logs in if the PIN was given without asking anyone, and says whether private objects can now be seen. */
  async loginIfPossible(): Promise<boolean> {
    if (this.session.user === 'user') return true;
    if (this.info.userPin === 'not-set') return false;
    if (!this.#pins.has('user')) {
      const pin = await optionalSecret(this.#options.pin, {
        description: `PIN of ${this.name}`,
        option: 'pin',
        pinPad: true,
      });
      if (pin === undefined) return false;
      this.#pins.set('user', Promise.resolve(pin));
    }
    await this.login();
    return true;
  }

  logout(): void {
    if (this.openSession?.user) this.openSession.api.C_Logout(this.openSession.handle);
  }

  /** For a key that wants the PIN at each use: the step that `Session.sign` and `decrypt` take as `authorize`. */
  async authorizer(session: Session = this.session): Promise<() => void> {
    const pin = await this.pinFor('user');
    return () => {
      session.api.C_Login(session.handle, ck.CKU_CONTEXT_SPECIFIC, pin ?? '');
    };
  }

  /** Makes a call that checks a PIN. A PIN that was refused once is never sent again. */
  async withPin<T>(role: PinRole, call: (pin: string) => T | Promise<T>): Promise<T> {
    const name = role === 'user' ? 'PIN' : 'SO PIN';
    checkPinUsable(this.refresh(), role, name);
    const pin = await this.pinFor(role);
    return attemptPin({ role, name, pin, refresh: () => this.refresh() }, this.#options, async () => {
      if (this.#refusals.has(role)) throw this.#refusals.get(role);
      try {
        // An empty PIN is how pkcs11js asks for the PIN pad.
        const result = call(pin ?? '');
        return result instanceof Promise ? await result : result;
      } catch (error) {
        if (isTokensmithError(error, 'PIN_INCORRECT')) this.#refusals.set(role, error);
        throw error;
      }
    });
  }

  /** Ends the session, as initializing requires. The next operation opens a new one. */
  endSession(): void {
    this.openSession?.close();
    this.openSession = undefined;
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.endSession();
    this.slot.module.close();
  }

  private offeredMechanisms(): Map<number, MechanismInfo | undefined> {
    return (this.offered ??= new Map(
      this.slot.module.api.C_GetMechanismList(this.slot.handle).map((mechanism) => [mechanism, undefined]),
    ));
  }

  private pinFor(role: PinRole): Promise<string | undefined> {
    const pin = this.#pins.get(role) ?? this.askForPin(role);
    this.#pins.set(role, pin);
    return pin;
  }

  private async askForPin(role: PinRole): Promise<string | undefined> {
    const { pin, soPin, puk } = this.#options;
    const secret = role === 'user' ? pin : typeof puk === 'string' && typeof soPin !== 'string' ? puk : (soPin ?? puk);
    const request =
      role === 'user'
        ? { description: `PIN of ${this.name}`, option: 'pin' }
        : { description: `SO PIN of ${this.name}`, option: 'so-pin' };
    return this.info.pinPad ? optionalSecret(secret, { ...request, pinPad: true }) : requiredSecret(secret, request);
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
