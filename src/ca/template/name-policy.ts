/** Which of the names that an applicant asks for go into the certificate. */
import { isIP } from 'node:net';
import { TokensmithError } from '../../errors.js';
import {
  formatGeneralName,
  generalName,
  type GeneralName,
  generalNameProblem,
  parseIpAddress,
} from '../../formats/general-name.js';
import { findAttributeType } from '../../formats/name-attributes.js';
import { attributeValues, comparableValue, formatName, type Name, type NameAttribute } from '../../formats/name.js';
import { quoted } from '../../formats/text.js';
import type { Template } from './load.js';

type Warn = (message: string) => void;

function refused(template: Template, problem: string, hint: string): TokensmithError {
  return new TokensmithError('POLICY_REFUSED', `Template ${quoted(template.name)} ${problem}`, { hint });
}

export function approveSubject(template: Template, subject: Name, issuer: Name, warn: Warn): Name {
  const hint = 'Make a request with another subject, or use another template.';
  const ofType = (name: Name, oid: string): NameAttribute[] => name.flat().filter((attribute) => attribute.oid === oid);
  for (const [oid, rule] of template.subjectRules) {
    const type = findAttributeType(oid)?.name ?? oid;
    const [given, expected] = [ofType(subject, oid), ofType(issuer, oid)];
    if (rule === 'optional') continue;
    if (given.length === 0) throw refused(template, `needs ${type} in the subject`, hint);
    if (rule === 'match' && given.map(comparableValue).join('\0') !== expected.map(comparableValue).join('\0')) {
      throw refused(
        template,
        `needs ${type} to match the CA's (${formatName([expected]) || 'it has none'}), and the subject has ${formatName([given])}`,
        hint,
      );
    }
  }
  const isListed = ({ oid }: NameAttribute): boolean => template.subjectRules.has(oid);
  const others =
    template.otherSubjectAttributes === 'keep' ? [] : subject.flat().filter((attribute) => !isListed(attribute));
  if (others.length === 0) return subject;
  const shown = others.map((attribute) => formatName([[attribute]])).join(', ');
  if (template.otherSubjectAttributes === 'refuse')
    throw refused(template, `does not allow ${shown} in the subject`, hint);
  warn(`${shown} is left out of the subject, as template ${quoted(template.name)} does not list it.`);
  return subject.map((attributes) => attributes.filter(isListed)).filter((attributes) => attributes.length > 0);
}

export function approveAlternativeNames(
  template: Template,
  requested: readonly GeneralName[],
  subject: Name,
  warn: Warn,
): GeneralName[] {
  const { allow, required, fromSubject, add, others } = template.alternativeNames;
  const isAllowed = ({ type }: GeneralName): boolean => allow.includes(type);
  const unwanted = requested
    .filter((name) => !isAllowed(name))
    .map(formatGeneralName)
    .join(', ');
  if (unwanted && others === 'refuse') {
    throw refused(
      template,
      `does not allow the alternative name ${unwanted}`,
      'Make a request without it, or use a template that lists its type under alternativeNames.allow.',
    );
  }
  if (unwanted) warn(`${unwanted} is left out, as template ${quoted(template.name)} does not allow that type of name.`);
  const approved = requested.filter(isAllowed);
  const names = [
    ...(approved.length === 0 && fromSubject ? namesInSubject(subject).filter(isAllowed) : approved),
    ...add,
  ];
  if (required && names.length === 0) {
    throw refused(
      template,
      'needs an alternative name, and the request has none',
      'Give one with --san, or make a request that has one.',
    );
  }
  return [...new Map(names.map((name) => [`${name.tag}:${name.value.toString('latin1')}`, name])).values()];
}

function namesInSubject(subject: Name): GeneralName[] {
  const hosts = attributeValues(subject, 'CN').map((text) =>
    isIP(text) && !text.includes('%') ? generalName('ip', parseIpAddress(text)) : generalName('dns', text),
  );
  const mailboxes = attributeValues(subject, 'emailAddress').map((text) => generalName('email', text));
  return [...hosts, ...mailboxes].filter((name) => !generalNameProblem(name));
}
