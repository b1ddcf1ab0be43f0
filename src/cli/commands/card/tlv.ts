import { existsSync } from 'node:fs';
import { readInput } from '../../../formats/files.js';
import { parseHex } from '../../../formats/hex.js';
import { readBlocks } from '../../../formats/pem.js';
import { detectEncoding } from '../../../formats/text.js';
import { tlvTree } from '../../../inspect/tlv-tree.js';
import { defineCommand } from '../../command.js';
import { treeOptions, treeOutput } from './tree-output.js';

const HEX_TEXT = /^\s*(?:0x)?[0-9a-f][0-9a-f\s:]*$/i;

function bytesIn(path: string): Buffer {
  const input = readInput(path);
  const text = new TextDecoder(detectEncoding(input.bytes)).decode(input.bytes);
  if (HEX_TEXT.test(text)) return parseHex(text, 'The data');
  return text.includes('-----BEGIN') ? Buffer.concat(readBlocks(input).map(({ der }) => der)) : input.bytes;
}

export default defineCommand({
  description: 'It knows the tags of ASN.1, ISO 7816 and EMV. Nothing is masked.',
  positionals: { data: { describe: 'Hex, or a file in binary, hex or PEM', many: true } },
  options: treeOptions,
  examples: ['card tlv 6f0e8407a0000000031010a503500141'],
  run(args) {
    const given = args.data.join(' ');
    return treeOutput(args)(
      tlvTree(HEX_TEXT.test(given) && !existsSync(given) ? parseHex(given, 'The data') : bytesIn(given)),
    );
  },
});
