import type { TreeNode } from '../../../inspect/tree.js';
import { cardpeekXml } from '../../../inspect/views/cardpeek.js';
import { treeHtml } from '../../../inspect/views/html.js';
import { savedTree } from '../../../inspect/views/saved.js';
import { treeLines } from '../../../inspect/views/text.js';
import type { OptionSpecs, OptionValues, Outcome } from '../../command.js';
import { outputOptions } from '../../options.js';
import { Destination } from '../../output.js';

const FORMATS = ['text', 'json', 'xml', 'html'] as const;

export const treeOptions = {
  format: {
    type: 'string',
    value: 'FORMAT',
    choices: FORMATS,
    describe: "xml is Cardpeek's. Default: as --out ends, else text",
  },
  raw: { type: 'flag', describe: 'In text, show bytes also where their meaning is shown' },
  ...outputOptions,
} as const satisfies OptionSpecs;

/** Call it before the card is read: it refuses an existing file at once. */
export function treeOutput(args: OptionValues<typeof treeOptions>): (nodes: TreeNode[]) => Outcome {
  const destination = new Destination(args);
  const format = args.format ?? FORMATS.find((each) => args.out?.toLowerCase().endsWith(`.${each}`)) ?? 'text';
  return (nodes) => {
    const writers = {
      text: () =>
        treeLines(nodes, args)
          .map((line) => `${line}\n`)
          .join(''),
      json: () => `${JSON.stringify(savedTree(nodes), null, 2)}\n`,
      xml: () => cardpeekXml(nodes),
      html: () => treeHtml(nodes),
    };
    return destination.deliver(writers[format](), 'the tree', savedTree(nodes), 0o600);
  };
}
