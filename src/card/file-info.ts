/** What a card tells about a file when it is selected: the control parameters of ISO 7816-4, 7.4. */
import { isTokensmithError } from '../errors.js';
import { readTlv, type Tlv } from '../formats/tlv.js';

const STRUCTURES = [
  undefined,
  'transparent',
  'linear-fixed',
  'linear-fixed-tlv',
  'linear-variable',
  'linear-variable-tlv',
  'cyclic',
  'cyclic-tlv',
] as const;

/** A card may leave out any of it. */
export interface FileInfo {
  id?: number | undefined;
  /** The name of a DF, which for an application is its AID. */
  name?: Buffer | undefined;
  /** An internal EF holds keys or PINs, for the card's own use. */
  type?: 'df' | 'working-ef' | 'internal-ef' | undefined;
  structure?: (typeof STRUCTURES)[number];
  size?: number | undefined;
  recordLength?: number | undefined;
  recordCount?: number | undefined;
  shortId?: number | undefined;
  lifeCycle?: number | undefined;
  proprietary?: Buffer | undefined;
  security?: Buffer | undefined;
  /** The whole answer to SELECT. */
  raw: Buffer;
}

const TEMPLATES = [0x62, 0x64, 0x6f];

/** Never throws: what cannot be understood is left in `raw`. */
export function parseFileInfo(raw: Buffer): FileInfo {
  const unwrap = (elements: Tlv[]): Tlv[] =>
    elements.flatMap((element) => (TEMPLATES.includes(element.tag) ? leadingElements(element.value) : element));
  const fields = unwrap(unwrap(leadingElements(raw)));
  const field = (tag: number): Buffer | undefined => fields.find((element) => element.tag === tag)?.value;
  const descriptor = field(0x82);
  const shortId = field(0x88)?.[0];
  return {
    id: numberIn(field(0x83)),
    name: field(0x84),
    ...describeFile(descriptor?.[0]),
    size: numberIn(field(0x80)) ?? numberIn(field(0x81)),
    recordLength: numberIn(descriptor?.subarray(2, 4)),
    recordCount: numberIn(descriptor?.subarray(4, 6)),
    shortId: shortId && shortId >> 3,
    lifeCycle: field(0x8a)?.[0],
    proprietary: field(0x85) ?? field(0xa5),
    security: field(0x86) ?? field(0x8c) ?? field(0xab) ?? field(0x8b),
    raw,
  };
}

export function hasRecords({ structure }: FileInfo): boolean {
  return structure !== undefined && structure !== 'transparent';
}

function describeFile(descriptor: number | undefined): Pick<FileInfo, 'type' | 'structure'> {
  if (descriptor === undefined) return {};
  if ((descriptor & 0xbf) === 0x38) return { type: 'df' };
  const category = (descriptor >> 3) & 7;
  if (category === 7) return { type: 'working-ef' };
  return { type: category === 0 ? 'working-ef' : 'internal-ef', structure: STRUCTURES[descriptor & 7] };
}

function numberIn(bytes: Buffer | undefined): number | undefined {
  return bytes && bytes.length > 0 && bytes.length <= 4 ? bytes.readUIntBE(0, bytes.length) : undefined;
}

function leadingElements(bytes: Buffer): Tlv[] {
  const elements: Tlv[] = [];
  try {
    for (let offset = 0; offset < bytes.length; offset = elements.at(-1)?.end ?? 0)
      elements.push(readTlv(bytes, offset));
  } catch (error) {
    if (!isTokensmithError(error)) throw error;
  }
  return elements;
}
