import { directoryReader } from '../../../pkcs15/directory-tree.js';
import { readPkcs15 } from '../../../pkcs15/read.js';
import { defineCommand } from '../../command.js';
import { imageOfToken, imageOptions } from './image.js';
import { structureLines } from './views.js';

export default defineCommand({
  description:
    "A token's structure is derived from its objects, whichever tool made them. Its keys are listed when the PIN is given.",
  options: { dir: { type: 'string', value: 'DIR', describe: 'Read what `pkcs15 export` wrote' }, ...imageOptions },
  examples: ['pkcs15 dump --token alice --pin env:PIN'],
  async run(args, context) {
    const structure =
      args.dir === undefined
        ? (await imageOfToken(args, context)).structure
        : await readPkcs15(directoryReader(args.dir), context.interaction);
    return { json: structure, text: structureLines(structure) };
  },
});
