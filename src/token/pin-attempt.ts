/** The guard around every call that can spend a try of a PIN. */
import { isTokensmithError, TokensmithError } from '../errors.js';
import { quoted } from '../formats/text.js';
import type { Interaction } from '../interaction.js';
import { deviceOf } from './devices/index.js';
import type { PinState, TokenInfo } from './slots.js';

/** The two secrets that PKCS#11 has. */
export type PinRole = 'user' | 'so';

export interface PinAttempt {
  role: PinRole;
  /** What its owner calls it: `PIN`, `SO PIN`, or `PUK` where that is the SO PIN. */
  name: string;
  /** `undefined` when it is typed on a PIN pad. */
  pin: string | undefined;
  info: TokenInfo;
  /** The roles whose final try the user has agreed to. One step can take several calls. */
  agreed: Set<PinRole>;
  /** Reads the token's state after a wrong try. */
  recount: () => Promise<TokenInfo>;
}

function stateOf(info: TokenInfo, role: PinRole): PinState {
  return role === 'user' ? info.userPin : info.soPin;
}

/** Refuses a PIN that this token could never have, so that it costs no try. */
export function checkPinForm(info: TokenInfo, role: PinRole, name: string, pin: string, device = deviceOf(info)): void {
  const problem = device.pinProblem(role, pin, info);
  if (problem)
    throw new TokensmithError('PIN_INVALID', `The ${name} ${problem}`, {
      hint: 'Nothing was sent to the token, so no try was spent.',
    });
}

/** Refuses a locked or missing PIN before anyone is asked to type it. */
export function checkPinUsable(info: TokenInfo, role: PinRole, name: string): void {
  const state = stateOf(info, role);
  if (state === 'locked') throw locked(info, role, name);
  if (state === 'not-set') {
    throw new TokensmithError('TOKEN_NOT_INITIALIZED', `Token ${quoted(info.label)} has no ${name} yet`, {
      hint: 'Finish it with `tokensmith token init` or `tokensmith apply`.',
    });
  }
}

function locked(info: TokenInfo, role: PinRole, name: string): TokensmithError {
  return new TokensmithError(
    'PIN_LOCKED',
    `The ${name} of token ${quoted(info.label)} is locked after too many wrong tries`,
    {
      hint:
        role === 'user'
          ? 'Set a new one with `tokensmith pin unblock`; the keys survive that.'
          : 'It cannot be unblocked. The user PIN still works, so back up or replace the keys now.',
    },
  );
}

/** Runs `call` once, after the checks that can save a try, and explains a wrong PIN. */
export async function attemptPin<T>(
  { role, name, pin, info, recount, agreed }: PinAttempt,
  interaction: Interaction,
  call: () => T | Promise<T>,
): Promise<T> {
  const subject = `${name} of token ${quoted(info.label)}`;
  checkPinUsable(info, role, name);
  if (pin !== undefined) checkPinForm(info, role, name, pin);
  if (stateOf(info, role) === 'final-try' && !agreed.has(role)) {
    const message = `The ${subject} has one try left, and locks if this one is wrong.`;
    if (!(await interaction.confirm?.({ kind: 'final-try', message }))) {
      throw new TokensmithError('PIN_FINAL_TRY', `${message} It was not tried`, {
        hint: 'If you are sure of it, pass --final-try.',
      });
    }
    agreed.add(role);
  }
  try {
    return await call();
  } catch (error) {
    if (isTokensmithError(error, 'PIN_LOCKED')) throw locked(info, role, name);
    if (!isTokensmithError(error, 'PIN_INCORRECT')) throw error;
    const after = await recount();
    const [state, tries] = [stateOf(after, role), after.triesLeft?.[role]];
    if (state === 'locked') throw locked(info, role, name);
    let hint = tries === undefined ? error.hint : `${tries} tries are left before it locks.`;
    if (state === 'final-try') hint = 'One try is left before it locks.';
    throw new TokensmithError('PIN_INCORRECT', `The ${subject} is wrong`, {
      hint,
      details: error.details,
      cause: error,
    });
  }
}
