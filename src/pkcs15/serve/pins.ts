/** The PIN commands of a served card. The token checks each secret, and the card counts the tries. */
import { Status } from '../../card/status.js';
import { isTokensmithError } from '../../errors.js';
import type { PinKind } from '../../token/pin-policy.js';
import { changePin } from '../../token/pins/change.js';
import { openPin } from '../../token/pins/members.js';
import { listPins, type PinStatus } from '../../token/pins/status.js';
import { unblockPin } from '../../token/pins/unblock.js';
import { verifyPin } from '../../token/pins/verify.js';
import { SO_AUTH_ID } from '../../token/record/model.js';
import { SECRET_OPTIONS, type Token, using } from '../../token/token.js';
import type { PinObject } from '../model.js';

interface Counter {
  pin: PinStatus;
  limit: number;
  left: number;
}

/** Where the profile sets none. */
const DEFAULT_TRIES: Record<PinKind, number> = { pin: 3, 'so-pin': 3, puk: 10, 'so-puk': 10 };

function unpadded(bytes: Buffer): string {
  let end = bytes.length;
  while (bytes[end - 1] === 0 || bytes[end - 1] === 0xff) end--;
  return bytes.toString('utf8', 0, end);
}

export class CardPins {
  private readonly counters: Counter[];
  /** The tokens of the PINs that are verified, by auth ID. */
  private readonly verified = new Map<string, Token>();

  constructor(
    private readonly token: Token,
    private readonly entries: readonly PinObject[],
  ) {
    this.counters = listPins(token).map((pin) => {
      const limit = pin.rule.attempts ?? DEFAULT_TRIES[pin.kind];
      return { pin, limit, left: pin.state === 'locked' ? 0 : limit };
    });
  }

  /** The logged-in token of a PIN, if that was verified. */
  unlocked(authId: string): Token | undefined {
    return this.verified.get(authId);
  }

  forget(authId?: string): void {
    for (const [id, member] of this.verified) {
      if ((authId ?? id) !== id) continue;
      member.logout();
      member.close();
      this.verified.delete(id);
    }
  }

  async verify(reference: number, data: Buffer): Promise<number> {
    const counter = this.counterOf(reference);
    if (!counter) return Status.referenceNotFound;
    const { authId = '', kind } = counter.pin;
    if (data.length === 0) return this.verified.has(authId) ? Status.ok : this.refusal(counter);
    const member = this.open(counter.pin, unpadded(data));
    const status = await this.attempt(counter, () => verifyPin(member, kind));
    if (status === Status.ok) this.verified.set(authId, member);
    else member.close();
    return status;
  }

  async change(reference: number, data: Buffer): Promise<number> {
    const [counter, parts] = [this.counterOf(reference), this.split(data)];
    if (!counter || !parts) return counter ? Status.wrongLength : Status.referenceNotFound;
    const { kind } = counter.pin;
    return using(this.open(counter.pin, parts[0]), (member) =>
      this.attempt(counter, () => changePin(member, { kind, newPin: parts[1] })),
    );
  }

  /** With the PIN's PUK, or else with the SO PIN. */
  async unblock(reference: number, data: Buffer): Promise<number> {
    const [target, parts] = [this.counterOf(reference), this.split(data)];
    if (!target || !parts) return target ? Status.wrongLength : Status.referenceNotFound;
    const { authId, kind } = target.pin;
    const unblocker =
      this.counters.find(({ pin }) => pin.unblocks === authId) ??
      this.counters.find(({ pin }) => kind === 'pin' && pin.kind === 'so-pin');
    const by = unblocker?.pin.kind;
    if (!unblocker || by === undefined || by === 'pin') return Status.conditionsNotSatisfied;
    const status = await using(this.open({ ...target.pin, kind: by }, parts[0]), (member) =>
      this.attempt(unblocker, () => unblockPin(member, { by, newPin: parts[1] })),
    );
    if (status === Status.ok) target.left = target.limit;
    return status;
  }

  private counterOf(reference: number): Counter | undefined {
    const entry = this.entries.find((each) => each.reference === (reference & 0x7f));
    return entry && this.counters.find(({ pin }) => pin.authId === entry.id);
  }

  /** Two padded secrets. Without padding, nothing would say where the first ends, and a guess could cost a try. */
  private split(data: Buffer): [string, string] | undefined {
    const half = data.length / 2;
    const isPadded = half === this.entries[0]?.storedLength || [0, 0xff].includes(data[half - 1] ?? 1);
    return isPadded ? [unpadded(data.subarray(0, half)), unpadded(data.subarray(half))] : undefined;
  }

  /** A token has one login at a time, so whatever was verified on it ends here. */
  private open({ kind, authId = '', unblocks = authId }: PinStatus, secret: string): Token {
    const owner = unblocks === SO_AUTH_ID ? (this.counters[0]?.pin.authId ?? '') : unblocks;
    for (const id of [owner, authId, SO_AUTH_ID]) this.forget(id);
    return openPin(this.token, owner, { [SECRET_OPTIONS[kind]]: secret });
  }

  private async attempt(counter: Counter, check: () => Promise<unknown>): Promise<number> {
    if (counter.left === 0) return Status.blocked;
    try {
      await check();
      counter.left = counter.limit;
      return Status.ok;
    } catch (error) {
      if (isTokensmithError(error, 'PIN_INVALID')) return Status.wrongData;
      if (isTokensmithError(error, 'PIN_LOCKED')) counter.left = 0;
      else if (isTokensmithError(error, 'PIN_INCORRECT')) counter.left--;
      else throw error;
      // OpenSC's driver for this card takes 63Cx after an attempt for a fault of the card.
      return counter.left === 0 ? Status.blocked : Status.verificationFailed;
    }
  }

  private refusal({ left }: Counter): number {
    return left === 0 ? Status.blocked : Status.triesLeft + Math.min(left, 15);
  }
}
