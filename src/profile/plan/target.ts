import { resolve } from 'node:path';
import type { Issuer } from '../../ca/issuer.js';
import type { CaAccess } from '../../ca/key-access.js';
import type { PublicKey } from '../../formats/public-key.js';
import { askedOnce, type ChangeOptions, optionalSecret, requiredSecret, type Secret } from '../../interaction.js';
import { type Device, deviceNamed } from '../../token/devices/index.js';
import type { DkekOptions } from '../../token/dkek/shares.js';
import { stageOf } from '../../token/init.js';
import { familyOf } from '../../token/pins/family.js';
import { openPin } from '../../token/pins/members.js';
import type { Slot } from '../../token/slots.js';
import { Token, type TokenOptions, type TokenSecrets } from '../../token/token.js';
import type { Profile } from '../model.js';

export interface PlanOptions extends TokenOptions, ChangeOptions {
  /** Of the CA tokens that sign for the profile. The token's own PIN is never tried on another. */
  caPin?: Secret | undefined;
  /** Of the files that the profile imports, and of a CA key in a file. */
  passphrase?: Secret | undefined;
  /** The secrets of a further user PIN. */
  secretsOf?: ((authId: string) => Pick<TokenSecrets, 'pin' | 'puk'>) | undefined;
  /** Also apply the limits of this device family. It takes the place of the profile's `device`. */
  device?: string | undefined;
  /** For a Nitrokey HSM. A choice here takes the place of the profile's `dkek`. */
  dkek?: DkekOptions | undefined;
  /** Erase the token first, if it is in use. */
  erase?: boolean | undefined;
}

/** The token that a profile is compared with and applied to. It may not exist yet. */
export class Target {
  /** The CAs that earlier steps will create, as they will be, by their directory. */
  private readonly plannedIssuers = new Map<string, Issuer>();
  private readonly members = new Map<string, Token>();
  private readonly secrets = new Map<string, TokenSecrets>();
  private head: Token;
  /** The profile's keys by label, where they are known before anything is written. */
  readonly plannedKeys = new Map<string, PublicKey>();
  /** Whether the token is in use, and stays so. Otherwise everything in the profile is new. */
  readonly isKept: boolean;
  /** Whose limits apply: the token's own family, and the one that is rehearsed. */
  readonly devices: Device[];

  constructor(
    readonly profile: Profile,
    readonly label: string,
    slot: Slot,
    readonly options: PlanOptions,
  ) {
    const rehearsed = options.device ?? profile.device;
    const others = rehearsed === undefined ? [] : [deviceNamed(rehearsed)];
    this.head = new Token(slot, options);
    this.isKept = stageOf(slot.info) === 'ready' && !options.erase;
    this.devices = [...new Set([this.head.device, ...others])];
  }

  /** For what a token can say even when it is blank, such as its mechanisms. */
  get token(): Token {
    return this.head;
  }

  /** Takes over the token that initializing gave. */
  adopt(token: Token): void {
    this.head.close();
    this.head = token;
  }

  hasPin(authId: string | undefined): boolean {
    return (
      this.isKept &&
      (this.isFirst(authId) ||
        familyOf(this.head.slot).some((member) => member.authId === authId && stageOf(member.slot.info) === 'ready'))
    );
  }

  /** While planning: the token of a PIN, if that exists already. */
  existing(authId: string | undefined): Token | undefined {
    return this.hasPin(authId) ? this.open(authId) : undefined;
  }

  /** While applying: the token of a PIN. */
  open(authId: string | undefined): Token {
    if (authId === undefined || this.isFirst(authId)) return this.head;
    const member = this.members.get(authId) ?? openPin(this.head, authId, this.secretsOf(authId));
    this.members.set(authId, member);
    return member;
  }

  secretsOf(authId: string): TokenSecrets {
    const { pin, puk } = this.options.secretsOf?.(authId) ?? {};
    const { soPin } = this.options;
    const secrets = this.secrets.get(authId) ?? { pin: askedOnce(pin), puk: askedOnce(puk), soPin };
    this.secrets.set(authId, secrets);
    return secrets;
  }

  /** How to reach a CA that signs. `own` is used in place of another token if the CA's key is on it. */
  caAccess(own: Token | undefined): CaAccess {
    const { module, caPin, passphrase, confirm, onWarning } = this.options;
    const pin: Secret = (request) =>
      (request.optional ? optionalSecret : requiredSecret)(caPin, { ...request, option: 'ca-pin' });
    return { module, pin, passphrase, confirm, onWarning, openToken: own };
  }

  plannedIssuer(dir: string): Issuer | undefined {
    return this.plannedIssuers.get(resolve(dir));
  }

  planIssuer(dir: string, issuer: Issuer): void {
    this.plannedIssuers.set(resolve(dir), issuer);
  }

  close(): void {
    for (const token of [...this.members.values(), this.head]) token.close();
  }

  private isFirst(authId: string | undefined): boolean {
    return authId === undefined || authId === this.profile.firstPin.authId;
  }
}
