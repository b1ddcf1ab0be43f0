import { readSavedTree } from '../../../inspect/views/saved.js';
import { defineCommand } from '../../command.js';
import { treeOptions, treeOutput } from './tree-output.js';

export default defineCommand({
  positionals: { file: { describe: "JSON from `card analyze`, or Cardpeek's XML" } },
  options: treeOptions,
  examples: ['card view card.json', 'card view cardpeek.xml --out card.html'],
  run: (args) => treeOutput(args)(readSavedTree(args.file)),
});
