import { formatGeneralName, type GeneralName, generalNameProblem } from '../../formats/general-name.js';
import { findAttributeType, fitsStringType } from '../../formats/name-attributes.js';
import { formatName, type Name, type NameAttribute } from '../../formats/name.js';
import { Tag } from '../../formats/tlv.js';
import { finding, type Findings } from './findings.js';

export function* subjectFindings(subject: Name): Findings {
  for (const attribute of subject.flat()) {
    const problem = attributeProblem(attribute);
    if (problem)
      yield finding('subject-value', `In the subject, ${formatName([[attribute]]).slice(0, 100)} ${problem}.`);
  }
}

/** RFC 5280 4.1.2.4 and appendix A. */
function attributeProblem({ oid, tag, text }: NameAttribute): string | undefined {
  const type = findAttributeType(oid);
  if (text === undefined) return type && 'is not valid text';
  if (text === '') return 'is empty';
  if (/\p{Cc}/u.test(text)) return 'has a control character';
  if (!fitsStringType(text, tag)) return 'has a character that its string type cannot hold';
  if (!type) return undefined;
  if (text.length > type.maxLength && Array.from(text).length > type.maxLength)
    return `is longer than ${type.maxLength} characters`;
  if (type.name === 'C' && !/^[A-Za-z]{2}$/.test(text)) return 'is not a country code of two letters';
  return type.tag !== Tag.utf8String && tag !== type.tag ? 'has the wrong string type' : undefined;
}

export function* alternativeNameFindings(names: readonly GeneralName[]): Findings {
  for (const name of names) {
    const problem = generalNameProblem(name);
    if (problem) yield finding('alternative-name', `${formatGeneralName(name)} is not a valid name: ${problem}.`);
  }
}
