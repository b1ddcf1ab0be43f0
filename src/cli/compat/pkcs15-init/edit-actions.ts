/** The actions on objects that are there. */
import { TokensmithError } from '../../../errors.js';
import { listCertificates } from '../../../token/certificates.js';
import { listData } from '../../../token/data.js';
import { authoritiesOf, deleteObjects, withChain } from '../../../token/edit/delete.js';
import { relabelObjects } from '../../../token/edit/relabel.js';
import { exactlyOne, findObjects, type ObjectSelector, type TokenObject } from '../../../token/objects.js';
import type { Token } from '../../../token/token.js';
import { printOutcome } from '../../output.js';
import { confirmIf } from './card-actions.js';
import type { Action, Job, Opening } from './job.js';
import { expandWords } from './key-usage.js';

export const OBJECT_WORDS = ['privkey', 'pubkey', 'secrkey', 'cert', 'chain', 'data'] as const;
type ObjectWord = (typeof OBJECT_WORDS)[number];
const KEY_CLASSES = { privkey: 'private-key', pubkey: 'public-key', secrkey: 'secret-key' } as const;

/** `label` selects only where it is not the new one. */
function finder(
  { args }: Job,
  words: readonly ObjectWord[],
  label: string | undefined,
): (token: Token, word: ObjectWord) => TokenObject[] {
  const id = args.get('id');
  const selector: ObjectSelector = id === undefined ? { label } : { id };
  const data = { oid: args.get('application-id'), application: args.get('application-name'), label };
  if (words.some((word) => word !== 'data') && (id ?? label) === undefined)
    throw new TokensmithError('USAGE', 'The object needs its --id');
  if (words.includes('data') && (data.oid ?? data.application ?? label) === undefined)
    throw new TokensmithError(
      'USAGE',
      'The data object needs its --application-id, or its --application-name and --label',
    );
  return (token, word) => {
    const one = <T extends TokenObject>(matches: T[]): T[] =>
      matches.length > 0 ? [exactlyOne(token, matches, selector, 'object', 'token show')] : [];
    if (word === 'data') return one(listData(token, data));
    if (word !== 'cert' && word !== 'chain') return one(findObjects(token, KEY_CLASSES[word], selector));
    return one(listCertificates(token, selector)).flatMap((each) =>
      word === 'chain' ? withChain(token, each) : [each],
    );
  };
}

function openingFor(words: readonly ObjectWord[], find: ReturnType<typeof finder>): Opening {
  const traces = words.map((word) => (word === 'privkey' ? 'pubkey' : word));
  return {
    shows: (member) => traces.some((word) => find(member, word).length > 0),
    isPublic: words.every((word) => word === 'cert' || word === 'pubkey'),
  };
}

function nothingFound(token: Token): TokensmithError {
  return new TokensmithError('OBJECT_NOT_FOUND', `There is no such object on ${token.name}`, {
    hint: '`tokensmith pkcs15 dump` shows what is there. A secret key or private data under another PIN needs its --auth-id.',
  });
}

export const remove: Action = (job, list) => {
  const words = expandWords(list, OBJECT_WORDS, 'kind of object');
  const find = finder(job, words, job.args.get('label'));
  const work = async (token: Token): Promise<void> => {
    await token.loginToWrite();
    const found = words.flatMap((word) => find(token, word));
    const objects = [...new Map(found.map((object) => [object.handle.toString('hex'), object])).values()];
    if (objects.length === 0) throw nothingFound(token);
    const isCaKey = (object: TokenObject): boolean =>
      object.class === 'private-key' && authoritiesOf(token, object).length > 0;
    job.report(await deleteObjects(token, objects, { confirm: confirmIf(objects.some(isCaKey), job) }));
    printOutcome({ json: null, text: `Deleted ${objects.length} objects` }, false);
  };
  return () => job.onToken(work, openingFor(words, find));
};

export const relabel: Action = (job, list) => {
  const [words, label] = [
    expandWords(
      list,
      OBJECT_WORDS.filter((word) => word !== 'chain'),
      'kind of object',
    ),
    job.args.get('label'),
  ];
  if (label === undefined) throw new TokensmithError('USAGE', '--change-attributes needs the new --label');
  const find = finder(job, words, undefined);
  const work = async (token: Token): ReturnType<typeof relabelObjects> => {
    await token.loginToWrite();
    const objects = words.flatMap((word) => find(token, word));
    if (objects.length === 0) throw nothingFound(token);
    return relabelObjects(token, objects, label);
  };
  return () => job.edit(work, openingFor(words, find));
};
