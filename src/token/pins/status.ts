import type { PinKind, PinRule } from '../pin-policy.js';
import { DEFAULT_PIN_LABEL, SO_AUTH_ID } from '../record/model.js';
import { readRecord } from '../record/store.js';
import type { PinState, TokenInfo } from '../slots.js';
import type { Token } from '../token.js';
import { familyOf } from './family.js';

export interface PinStatus {
  kind: PinKind;
  /** A PUK has one only if it was given one. */
  authId: string | undefined;
  label: string;
  /** For a PUK, the auth ID of its PIN. */
  unblocks?: string;
  state: PinState;
  /** Where the card tells. */
  triesLeft?: number | undefined;
  /** The profile's rule, within the lengths that the device takes. */
  rule: PinRule;
  /** Whether wrong tries lock it. If not, `rule.attempts` is only recorded. */
  enforced: boolean;
  /** The label of the PKCS#11 token that checks it. */
  token: string;
}

function withinLimits(rule: PinRule, { minPinLength, maxPinLength }: TokenInfo): PinRule {
  const maxima = [rule.maxLength ?? 0, maxPinLength].filter((length) => length > 0);
  return {
    ...rule,
    minLength: Math.max(rule.minLength ?? 0, minPinLength),
    maxLength: maxima.length > 0 ? Math.min(...maxima) : undefined,
  };
}

/** OpenSC puts the PIN's label in brackets after the card's. */
function labelInBrackets({ moduleLabel }: TokenInfo): string | undefined {
  return / \((.+)\)$/.exec(moduleLabel)?.[1];
}

/** Every PIN and PUK of a token and its siblings. Needs no login, and spends no try. */
export function listPins(token: Token): PinStatus[] {
  const { policy, pins, soPuk } = readRecord(token);
  const family = familyOf(token.slot);
  const { enforcesRetryLimits: enforced, emulatesCardPins } = token.device;
  const on = (info: TokenInfo, state: PinState, rule: PinRule): Omit<PinStatus, 'kind' | 'authId' | 'label'> => ({
    state,
    rule: withinLimits(rule, info),
    enforced,
    token: info.moduleLabel,
  });

  const list = family.flatMap(({ authId, slot: { info } }): PinStatus[] => {
    const { label, rule = policy.pin, puk } = pins.find((entry) => entry.authId === authId) ?? {};
    const shown = label ?? (emulatesCardPins ? undefined : labelInBrackets(info)) ?? DEFAULT_PIN_LABEL;
    const pin: PinStatus = {
      kind: 'pin',
      authId,
      label: shown,
      ...on(info, info.userPin, rule),
      triesLeft: info.triesLeft?.user,
    };
    if (!puk) return [pin];
    const names = { authId: puk.authId, label: puk.label ?? `PUK of ${shown}`, unblocks: authId };
    const state = puk.seal ? sealState(puk.seal.boxes) : info.soPin;
    return [pin, { kind: 'puk', ...names, ...on(info, state, puk.rule ?? policy.puk) }];
  });
  const { info } = family[0].slot;
  if (policy.hasSoPin) {
    const label = 'Security Officer PIN';
    const digits = token.device.soPinHexDigits;
    const lengths = digits === undefined ? info : { ...info, minPinLength: digits, maxPinLength: digits };
    list.push({
      kind: 'so-pin',
      authId: SO_AUTH_ID,
      label,
      ...on(lengths, info.soPin, policy.soPin),
      triesLeft: info.triesLeft?.so,
    });
  }
  if (soPuk?.seal) {
    const names = { authId: soPuk.authId, label: 'Security Officer PUK', unblocks: SO_AUTH_ID };
    list.push({ kind: 'so-puk', ...names, ...on(info, sealState(soPuk.seal.boxes), policy.soPuk) });
  }
  return list;
}

function sealState(boxes: readonly unknown[]): PinState {
  return boxes.length > 0 ? 'ok' : 'locked';
}
