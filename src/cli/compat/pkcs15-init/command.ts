import { inContext, TokensmithError } from '../../../errors.js';
import type { RawCommand } from '../../command.js';
import { printOutcome } from '../../output.js';
import { answerQueries } from '../getopt.js';
import * as card from './card-actions.js';
import { OBJECT_WORDS, relabel, remove } from './edit-actions.js';
import { type Action, Job, type Perform } from './job.js';
import { expandWords, USAGE_WORDS } from './key-usage.js';
import { type OptionName, OPTIONS, PROGRAM, readArguments } from './options.js';
import * as store from './store-actions.js';

/** In the order in which OpenSC carries them out, whatever their order on the command line. */
const ACTIONS: [OptionName, Action][] = [
  ['assert-pristine', card.assertPristine],
  ['erase-card', card.erase],
  ['create-pkcs15', card.create],
  ['delete-objects', remove],
  ['store-pin', card.storePin],
  ['generate-key', store.generate],
  ['store-private-key', store.storePrivateKey],
  ['store-public-key', store.storePublicKey],
  ['store-secret-key', store.storeSecretKey],
  ['store-certificate', store.storeCertificate],
  ['update-certificate', store.replaceCertificate],
  ['store-data', store.storeData],
  ['finalize', card.finalize],
  ['change-attributes', relabel],
  ['sanity-check', card.sanityCheck],
  ['update-last-update', card.updateLastUpdate],
  ['erase-application', card.erase],
];

const MANUAL = {
  summary: "OpenSC's pkcs15-init, on any PKCS#11 token.",
  usage: '[OPTIONS]',
  examples: [
    '--create-pkcs15 --label alice --so-pin env:SO_PIN',
    '--store-pin --auth-id 01 --pin env:PIN --puk env:PUK --so-pin env:SO_PIN',
    '--generate-key rsa:2048 --auth-id 01 --pin env:PIN',
  ],
};

const UNUSED: [OptionName, string][] = [
  ['card-profile', "it lays out a card's own file system, which PKCS#11 does not reach"],
  ['use-default-transport-keys', 'PKCS#11 has no transport keys, and the SO PIN does their job'],
];

export default {
  async runRaw(words) {
    const args = readArguments(words);
    if (answerQueries(PROGRAM, OPTIONS, MANUAL, args)) return 0;
    const asked = args.options.find(
      ({ name, value }) => value === 'help' && /^(?:key-usage|delete-objects|change-attributes)$/.test(name),
    );
    if (asked) {
      printOutcome({ json: null, text: asked.name === 'key-usage' ? USAGE_WORDS : OBJECT_WORDS }, false);
      return 0;
    }
    const chosen = ACTIONS.filter(([name]) => args.has(name));
    if (chosen.length === 0)
      throw new TokensmithError('USAGE', 'No action is given', { hint: `See \`${PROGRAM} --help\`.` });
    expandWords(args.get('format') ?? '', ['pem', 'der', 'pkcs12'], 'format');
    const job = new Job(args);
    for (const [name, reason] of UNUSED) if (args.has(name)) job.context.warn(`--${name} is not used: ${reason}.`);

    // Every file is read and every value checked before the first action touches the token.
    const steps: [OptionName, Perform][] = [];
    for (const [name, action] of chosen) steps.push([name, await action(job, args.get(name) ?? '')]);
    for (const [name, perform] of steps) {
      await perform().catch((error: unknown) => {
        throw steps.length > 1 ? inContext(`--${name}`, error) : error;
      });
    }
    return 0;
  },
} satisfies RawCommand;
