/** The one way in for PEM, bare base64 and DER, and the way out for PEM. */
import { inContext, TokensmithError } from '../errors.js';
import { type Input, type InputSource, readInput } from './files.js';
import { identifyDer, KIND_NAMES, type ObjectKind } from './object-kind.js';
import { detectEncoding } from './text.js';
import { readTlvs, Tag } from './tlv.js';

export interface Block {
  /** `undefined` for what we do not use, such as EC PARAMETERS. */
  kind: ObjectKind | undefined;
  der: Buffer;
  /** The PEM label, if there was armour. */
  label?: string;
  /** The `DEK-Info` header of a key encrypted in OpenSSL's old style. */
  dekInfo?: string;
}

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;
// Word processors turn runs of hyphens into dashes.
const ARMOUR =
  /(?<![-\u2010-\u2015])[-\u2010-\u2015]{2,6} ?(BEGIN|END)\s+([A-Z0-9][A-Z0-9#.\s]{0,60}?) ?[-\u2010-\u2015]{2,5}/g;
const LEGACY_HEADERS = /^\s*Proc-Type:\s*4,\s*ENCRYPTED\s*DEK-Info:\s*([\w-]+,[0-9A-Fa-f]+)/;

export function toPem(label: string, der: Buffer): string {
  const base64 = der.toString('base64');
  let pem = `-----BEGIN ${label}-----\n`;
  for (let offset = 0; offset < base64.length; offset += 64) pem += `${base64.slice(offset, offset + 64)}\n`;
  return `${pem}-----END ${label}-----\n`;
}

/** Every object in the input, in order. */
export function readBlocks({ bytes, source }: Input): Block[] {
  try {
    if (bytes.length === 0) throw new TokensmithError('INVALID_INPUT', 'the file is empty');
    const kind = bytes[0] === Tag.sequence ? identifyDer(bytes) : undefined;
    if (kind) return [{ kind, der: bytes }];
    // Only the armour matters, so text around it may be in any code page.
    const encoding = detectEncoding(bytes);
    const text = encoding === 'utf-8' ? bytes.toString() : new TextDecoder(encoding).decode(bytes);
    const blocks = readArmoured(text);
    if (blocks.length > 0) return blocks;
    const base64 = withoutLayout(text);
    return readBinary(BASE64.test(base64) ? Buffer.from(base64, 'base64') : bytes);
  } catch (error) {
    throw inContext(source, error);
  }
}

/** The objects of the wanted kinds. If there are none, the error says what the input holds instead. */
export function readBlocksOf(input: Input, ...kinds: [ObjectKind, ...ObjectKind[]]): [Block, ...Block[]] {
  const blocks = readBlocks(input);
  const [first, ...rest] = blocks.filter(({ kind }) => kind && kinds.includes(kind));
  if (first) return [first, ...rest];
  const found = blocks.find(({ kind }) => kind)?.kind;
  const actual = found ? KIND_NAMES[found] : (blocks[0]?.label ?? 'another kind of data');
  throw new TokensmithError('WRONG_FILE_KIND', `${input.source}: this is ${actual}, not ${KIND_NAMES[kinds[0]]}`, {
    hint: 'Check that this is the file you meant.',
  });
}

/** Parses each object of one kind, naming the input in any error. */
export function readObjects<T>(source: InputSource, kind: ObjectKind, parse: (der: Buffer) => T): [T, ...T[]] {
  const input = readInput(source);
  const [first, ...rest] = readBlocksOf(input, kind);
  try {
    return [parse(first.der), ...rest.map(({ der }) => parse(der))];
  } catch (error) {
    throw inContext(input.source, error);
  }
}

/** As `readObjects`, where a second object would leave it open which was meant. */
export function readObject<T>(source: InputSource, kind: ObjectKind, parse: (der: Buffer) => T): T {
  const input = readInput(source);
  const [first, ...rest] = readObjects(input, kind, parse);
  if (rest.length === 0) return first;
  throw new TokensmithError(
    'INVALID_INPUT',
    `${input.source} holds ${rest.length + 1} objects where ${KIND_NAMES[kind]} is expected`,
    {
      hint: 'Put the one that you mean into a file of its own.',
    },
  );
}

/** Drops white space, the `\n` of JSON and environment files, and the `>` of quoted mail. */
function withoutLayout(text: string): string {
  return text.replace(/[\s>\u200b]+|\\[nr]/g, '');
}

function readArmoured(text: string): Block[] {
  const blocks: Block[] = [];
  let open: { label: string; start: number } | undefined;
  for (const match of text.matchAll(ARMOUR)) {
    const label = (match[2] ?? '').replace(/\s+/g, ' ');
    if (match[1] === 'BEGIN') {
      if (open) break;
      open = { label, start: match.index + match[0].length };
    } else if (open) {
      blocks.push(decodeBlock(open.label, text.slice(open.start, match.index)));
      open = undefined;
    } else {
      throw truncated(`its END ${label} line has no BEGIN line`);
    }
  }
  if (open) throw truncated(`its BEGIN ${open.label} line has no END line`);
  return blocks;
}

function truncated(problem: string): TokensmithError {
  return new TokensmithError('INVALID_INPUT', `the file is truncated: ${problem}`, {
    hint: 'Copy the whole file again.',
  });
}

function decodeBlock(label: string, body: string): Block {
  const legacy = LEGACY_HEADERS.exec(body);
  const base64 = withoutLayout(body.slice(legacy?.[0].length ?? 0));
  if (!BASE64.test(base64)) {
    throw new TokensmithError('INVALID_INPUT', `the ${label} block is not valid base64`, {
      hint: 'Copy the file again.',
    });
  }
  const der = Buffer.from(base64, 'base64');
  if (legacy?.[1]) return { kind: 'private-key', der, label, dekInfo: legacy[1] };
  if (label === 'OPENSSH PRIVATE KEY') return { kind: 'private-key', der, label };
  if (label.endsWith('PARAMETERS') || der[0] !== Tag.sequence) return { kind: undefined, der, label };
  // Only the first element counts: OpenSSL appends its trust settings to a TRUSTED CERTIFICATE.
  const first = readTlvs(der)[0]?.bytes ?? der;
  return { kind: identifyDer(first), der: first, label };
}

function readBinary(bytes: Buffer): Block[] {
  // The high length bit tells DER from text that happens to start with "0".
  if (bytes[0] !== Tag.sequence || (!((bytes[1] ?? 0) & 0x80) && !identifyDer(bytes))) {
    throw new TokensmithError('WRONG_FILE_KIND', 'this is not PEM, base64 or DER', {
      hint: 'Check that this is the file you meant.',
    });
  }
  return readTlvs(bytes).map(({ bytes: der }) => ({ kind: identifyDer(der), der }));
}
