import { withCard } from '../../../card/connect.js';
import { parseHex } from '../../../formats/hex.js';
import { cardFileReader } from '../../../pkcs15/card-reader.js';
import { directoryReader } from '../../../pkcs15/directory-tree.js';
import type { Pkcs15Structure } from '../../../pkcs15/model.js';
import { readPkcs15 } from '../../../pkcs15/read.js';
import { cardAccess, cardOptions } from '../../card-options.js';
import { defineCommand } from '../../command.js';
import { imageOfToken, imageOptions } from './image.js';
import { structureLines } from './views.js';

export default defineCommand({
  description:
    "A token's structure is derived from its objects, whichever tool made them, and its keys are listed when the PIN is given. With --reader and no --token, a card's own files are read, with no PIN.",
  options: {
    dir: { type: 'string', value: 'DIR', describe: 'Read what `pkcs15 export` wrote' },
    aid: { type: 'string', value: 'HEX', describe: "Which of a card's applications (default: the first)" },
    ...imageOptions,
    ...cardOptions,
  },
  examples: ['pkcs15 dump --token alice --pin env:PIN', 'pkcs15 dump --reader 0'],
  async run(args, context) {
    const options = { ...context.interaction, aid: args.aid && parseHex(args.aid, 'The AID').toString('hex') };
    let structure: Pkcs15Structure;
    if (args.dir !== undefined) structure = await readPkcs15(directoryReader(args.dir), options);
    else if (args.reader === undefined || args.token !== undefined) ({ structure } = await imageOfToken(args, context));
    else structure = await withCard(cardAccess(args, context), (card) => readPkcs15(cardFileReader(card), options));
    return { json: structure, text: structureLines(structure) };
  },
});
