/** The files of a PKCS#15 application, to and from their bytes. */
import { inContext } from '../../errors.js';
import { malformed, readTlv, Tag, type Tlv } from '../../formats/tlv.js';
import type { Interaction } from '../../interaction.js';
import * as model from '../model.js';
import { authObject, certificateObject, dataObject, keyObject, secretKeyObject } from './objects.js';
import { choice, type Codec, flags, integer, listOf, octets, oid, opaque, structure, text } from './schema.js';
import { filePath, objectValue } from './values.js';

export interface FileCodec<T> {
  /** As the standard calls the file: `PrKDF`. */
  name: string;
  encode(content: T): Buffer;
  /** Entries of an unknown type are left out, with a warning. */
  decode(bytes: Buffer, interaction?: Interaction): T;
}

const application = structure<model.CardApplication>(
  [
    ['aid', octets(0x4f)],
    ['label', text(0x50), 'optional'],
    ['path', octets(0x51), 'optional'],
    {
      tag: 0x73,
      optional: true,
      members: [
        ['oid', oid, 'optional'],
        ['odf', filePath(), 'optional'],
        ['tokenInfo', filePath(0xa0), 'optional'],
        ['unusedSpace', filePath(0xa1), 'optional'],
      ],
    },
  ],
  0x61,
);

const directoryEntry: Codec<model.DirectoryEntry> = choice('kind', model.DIRECTORY_KINDS, (_, position) =>
  structure<Omit<model.DirectoryEntry, 'kind'>>([['value', objectValue]], 0xa0 + position),
);

const algorithm = structure<model.AlgorithmInfo>([
  ['reference', integer()],
  ['mechanism', integer()],
  ['parameters', opaque()],
  ['operations', flags(model.OPERATIONS)],
  ['oid', oid, 'optional'],
  ['cardReference', integer(), 'optional'],
]);

const tokenInfo = structure<model.Pkcs15TokenInfo>([
  ['version', integer()],
  ['serial', octets(), 'optional'],
  ['manufacturer', text(), 'optional'],
  ['label', text(0x80), 'optional'],
  ['flags', flags(model.TOKEN_FLAGS)],
  ['algorithms', listOf(algorithm, 0xa2), 'optional'],
  ['issuer', text(0x83), 'optional'],
  ['holder', text(0x84), 'optional'],
  { tag: 0xa5, optional: true, members: [['lastUpdate', text(Tag.generalizedTime), 'optional']] },
  ['language', text(Tag.printableString), 'optional'],
]);

const unusedSpace = structure<model.UnusedSpace>([
  ['path', filePath()],
  ['authId', octets(), 'optional'],
]);

/** Files are larger than their content and filled with 00 or FF. An erased entry keeps its length under the tag 00. */
function* entriesOf(bytes: Buffer): Generator<Tlv> {
  for (let offset = 0; offset < bytes.length;) {
    if (bytes[offset] === 0xff || (bytes[offset] === 0 && [0, 0xff, undefined].includes(bytes[offset + 1]))) offset++;
    else {
      const element = readTlv(bytes, offset);
      if (element.tag !== 0) yield element;
      offset = element.end;
    }
  }
}

function fileOf<T>(name: string, entry: Codec<T>): FileCodec<T[]> {
  return {
    name,
    encode: (entries) => Buffer.concat(entries.map((value) => entry.write(value))),
    decode(bytes, { onWarning } = {}) {
      try {
        return [...entriesOf(bytes)].flatMap((element, index) => {
          if (entry.accepts(element.tag)) return [entry.read(element, `entry ${index + 1}`)];
          onWarning?.(`${name}: an entry with the unknown tag ${element.tag.toString(16)} is left out.`);
          return [];
        });
      } catch (error) {
        throw inContext(name, error);
      }
    },
  };
}

const tokenInfoFile: FileCodec<model.Pkcs15TokenInfo> = {
  name: 'TokenInfo',
  encode: (info) => tokenInfo.write(info),
  decode(bytes) {
    try {
      const [element] = entriesOf(bytes);
      if (element?.tag !== Tag.sequence) throw malformed('it does not start with a SEQUENCE');
      return tokenInfo.read(element, 'the file');
    } catch (error) {
      throw inContext('TokenInfo', error);
    }
  },
};

/** The codec of each file, under the name that its content has in `Pkcs15Structure`. */
export const PKCS15_FILES: { [Part in keyof model.Pkcs15Structure]: FileCodec<model.Pkcs15Structure[Part]> } = {
  applications: fileOf('EF.DIR', application),
  directories: fileOf('ODF', directoryEntry),
  tokenInfo: tokenInfoFile,
  unusedSpace: fileOf('UnusedSpace', unusedSpace),
  authObjects: fileOf('AODF', authObject),
  privateKeys: fileOf('PrKDF', keyObject),
  publicKeys: fileOf('PuKDF', keyObject),
  secretKeys: fileOf('SKDF', secretKeyObject),
  certificates: fileOf('CDF', certificateObject),
  dataObjects: fileOf('DODF', dataObject),
};

/** Trusted and useful objects have directories of their own, in the format of the ordinary ones. */
export function objectsIn(kind: model.DirectoryKind): keyof model.Pkcs15Objects {
  if (kind === 'trustedPublicKeys') return 'publicKeys';
  return kind === 'trustedCertificates' || kind === 'usefulCertificates' ? 'certificates' : kind;
}
