import type { TokenInfo } from '../../token/slots.js';

export interface Change {
  /** `conflict`: the token differs in a way that `apply` will not mend, because something would be lost. */
  action: 'erase' | 'create' | 'finish' | 'update' | 'replace' | 'conflict';
  object: 'token' | 'pin' | 'key' | 'certificate' | 'authority' | 'data';
  label: string;
  /** One line for a person to review. */
  summary: string;
  /** For a conflict, the way out. */
  hint?: string | undefined;
}

export interface Plan {
  /** The token as it was found, under the label that it has or gets. */
  token: TokenInfo;
  /** In the order in which they are made. Empty when the token matches its profile. */
  changes: Change[];
}

export interface Step extends Change {
  /** Something on the token is lost, so the user must agree. */
  destroys?: boolean;
  /** Gets and checks the step's secrets. Every step is prepared before any runs. */
  prepare?: () => Promise<unknown>;
  run?: () => Promise<unknown>;
}

export function conflict(object: Change['object'], label: string, summary: string, hint: string): Step {
  return { action: 'conflict', object, label, summary, hint };
}

export function changeIn({ action, object, label, summary, hint }: Step): Change {
  return { action, object, label, summary, hint };
}
