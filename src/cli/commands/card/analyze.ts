import { withCard } from '../../../card/connect.js';
import { analyzeCard, loadAnalyzer } from '../../../inspect/analyze.js';
import { cardAccess, cardOptions } from '../../card-options.js';
import { defineCommand } from '../../command.js';
import { treeOptions, treeOutput } from './tree-output.js';

export default defineCommand({
  description: 'It only reads, and spends no PIN try unless --pin is given.',
  options: {
    only: {
      type: 'list',
      value: 'NAME',
      describe: 'Run only iso7816, pkcs15, smartcard-hsm, openpgp, piv, emv, gsm or one of your own',
    },
    analyzer: { type: 'list', value: 'FILE', describe: 'A JavaScript module with an analyzer of your own' },
    'show-card-numbers': { type: 'flag', describe: 'Do not mask the numbers of payment cards' },
    pin: { type: 'secret', describe: 'A PIN for the one analyzer in --only; TOKENSMITH_PIN is not used' },
    ...cardOptions,
    ...treeOptions,
  },
  examples: ['card analyze', 'card analyze --out card.html --trace card.trace'],
  async run(args, context) {
    const output = treeOutput(args);
    const options = {
      ...context.interaction,
      analyzers: await Promise.all(args.analyzer.map(loadAnalyzer)),
      only: args.only.flatMap((names) => names.split(',')),
      showCardNumbers: args['show-card-numbers'],
      pin: args.pin === undefined ? undefined : context.givenSecret('pin'),
    };
    return output([await withCard(cardAccess(args, context), (card) => analyzeCard(card, options))]);
  },
});
