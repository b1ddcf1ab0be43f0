import { TokensmithError } from '../../errors.js';

export interface Finding {
  /** A stable name, such as `ca-key-usage`. */
  rule: string;
  message: string;
}

export type Findings = Generator<Finding, void>;

export function finding(rule: string, message: string): Finding {
  return { rule, message };
}

/** Throws unless there are no findings. `what` names the thing that will not be signed. */
export function refuseFindings(findings: readonly Finding[], what: string): void {
  if (findings.length === 0) return;
  const lines = findings.map(({ rule, message }) => `${findings.length > 1 ? '\n  ' : ' '}${message} [${rule}]`);
  throw new TokensmithError('LINT_FAILED', `${what} was not signed:${lines.join('')}`, {
    hint: 'Correct the request, the template or the lifetime, and run the command again.',
    details: { findings },
  });
}
