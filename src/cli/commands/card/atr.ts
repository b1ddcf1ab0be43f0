import { parseHex } from '../../../formats/hex.js';
import { decodeAtr } from '../../../inspect/atr/atr.js';
import { defineCommand } from '../../command.js';
import { treeOptions, treeOutput } from './tree-output.js';

export default defineCommand({
  positionals: { hex: { describe: 'The ATR, as `card readers` shows it', many: true } },
  options: treeOptions,
  examples: ['card atr 3b8f8001804f0ca000000306030001000000006a'],
  run: (args) => treeOutput(args)([decodeAtr(parseHex(args.hex.join(' '), 'The ATR'))]),
});
