import { counted } from '../../../formats/text.js';
import { checkExportDirectory, exportCardImage } from '../../../pkcs15/directory-tree.js';
import { defineCommand } from '../../command.js';
import { imageOfToken, imageOptions } from './image.js';

export default defineCommand({
  description: 'One file for each EF: DIR/3F00/2F00, DIR/3F00/5015/5031 and so on. No private key is ever among them.',
  positionals: { dir: { describe: 'Where the files go' } },
  options: { force: { type: 'flag', describe: 'Replace an earlier export' }, ...imageOptions },
  examples: ['pkcs15 export card --token alice'],
  async run(args, context) {
    checkExportDirectory(args.dir, args.force);
    const files = exportCardImage(await imageOfToken(args, context), args.dir, args);
    return { json: { files }, text: `Wrote ${counted(files.length, 'file')} under ${args.dir}` };
  },
});
