/** Follows EF.DIR and the ODF to every directory of a PKCS#15 application. */
import { inContext, isTokensmithError, TokensmithError } from '../errors.js';
import type { Interaction } from '../interaction.js';
import { type FileCodec, objectsIn, PKCS15_FILES } from './codec/files.js';
import type {
  CardApplication,
  DirectoryEntry,
  FilePath,
  ObjectValue,
  Pkcs15Objects,
  Pkcs15Structure,
} from './model.js';
import { absolutePath, EF_DIR, formatPath, MASTER_FILE, PKCS15_AID, STANDARD_IDS } from './paths.js';

/** The whole of a file, whatever range its path gives; `undefined` if it is not there or may not be read. */
export type FileReader = (file: FilePath) => Promise<Buffer | undefined> | Buffer | undefined;

export interface ReadPkcs15Options extends Interaction {
  /** Which application of EF.DIR, in hex. Default: the first that has an ODF. */
  aid?: string | undefined;
  /** Told of each file that was decoded, under the standard's name for it. */
  onFile?: ((name: string, file: FilePath, bytes: Buffer) => void) | undefined;
}

/** Real cards have about ten. */
const MAX_DIRECTORIES = 128;

class Walk {
  /** The name of each file that has been read, by its path. */
  private readonly seen = new Map<string, string>();

  constructor(
    private readonly readFile: FileReader,
    private readonly options: ReadPkcs15Options,
  ) {}

  nameOf(file: FilePath): string | undefined {
    return this.seen.get(formatPath(file));
  }

  async decode<T>(codec: FileCodec<T>, file: FilePath): Promise<T | undefined> {
    const whole = await this.readFile(file);
    if (!whole) return undefined;
    const start = file.length === undefined ? 0 : (file.index ?? 0);
    const bytes = whole.subarray(start, start + (file.length ?? whole.length));
    this.seen.set(formatPath(file), codec.name);
    this.options.onFile?.(codec.name, file, bytes);
    return this.decodeBytes(codec, bytes, `File ${formatPath(file)}`);
  }

  decodeBytes<T>(codec: FileCodec<T>, bytes: Buffer, place: string): T {
    try {
      return codec.decode(bytes, this.options);
    } catch (error) {
      throw inContext(place, error, isTokensmithError(error, 'INVALID_INPUT') ? 'CARD_ERROR' : undefined);
    }
  }

  /** Refuses a pointer to a file of the structure itself, which a reader that followed it would never leave. */
  checkPointer(from: string, file: FilePath): void {
    const target = this.nameOf(file);
    if (target === undefined) return;
    const where = target === from ? 'itself' : `the ${target}`;
    throw new TokensmithError('CARD_ERROR', `The ${from} points at ${where}, file ${formatPath(file)}`, {
      details: { damaged: true },
      hint: 'The PKCS#15 structure of the card is damaged. `tokensmith card explore` shows its files as they are.',
    });
  }

  warn(message: string): void {
    this.options.onWarning?.(message);
  }
}

export async function readPkcs15(readFile: FileReader, options: ReadPkcs15Options = {}): Promise<Pkcs15Structure> {
  const walk = new Walk(readFile, options);
  const applications = (await walk.decode(PKCS15_FILES.applications, { path: EF_DIR })) ?? [];
  for (const application of candidates(applications, options.aid)) {
    const home = application.path ? absolutePath({ path: application.path }, { path: MASTER_FILE }) : undefined;
    const directory = home ?? { aid: application.aid, path: '' };
    const fileOf = (part: 'odf' | 'tokenInfo' | 'unusedSpace'): FilePath =>
      absolutePath(application[part] ?? { path: STANDARD_IDS[part] }, directory);

    walk.checkPointer('EF.DIR', fileOf('odf'));
    const entries = await walk.decode(PKCS15_FILES.directories, fileOf('odf'));
    if (!entries) continue;
    walk.checkPointer('EF.DIR', fileOf('tokenInfo'));
    const tokenInfo = await walk.decode(PKCS15_FILES.tokenInfo, fileOf('tokenInfo'));
    if (!tokenInfo) {
      throw new TokensmithError('CARD_ERROR', `The card has no TokenInfo in ${formatPath(fileOf('tokenInfo'))}`, {
        hint: 'Its personalization was not finished. Personalize it again.',
      });
    }
    const unusedSpace = (await walk.decode(PKCS15_FILES.unusedSpace, fileOf('unusedSpace'))) ?? [];
    const directories = entries.map((entry) => ({ ...entry, value: absoluteValue(entry.value, directory) }));
    return { applications, tokenInfo, directories, unusedSpace, ...(await readObjects(walk, directories, directory)) };
  }
  const wanted = options.aid === undefined ? '' : ` with AID ${options.aid}`;
  throw new TokensmithError('OBJECT_NOT_FOUND', `The card has no PKCS#15 application${wanted}`, {
    hint: '`tokensmith card analyze` shows what it has. If OpenSC emulates PKCS#15 for it, dump it with --token.',
  });
}

/** Those of EF.DIR, the standard AID first; then the places that cards without an EF.DIR use. */
function candidates(applications: readonly CardApplication[], aid: string | undefined): CardApplication[] {
  if (applications.length > MAX_DIRECTORIES) throw tooMany('EF.DIR');
  const all = [
    ...applications.filter((application) => application.aid === PKCS15_AID),
    ...applications.filter((application) => application.aid !== PKCS15_AID),
    { aid: PKCS15_AID, path: MASTER_FILE + STANDARD_IDS.directory },
    { aid: aid ?? PKCS15_AID },
    { aid: PKCS15_AID, path: MASTER_FILE },
  ];
  return all.filter((application) => aid === undefined || application.aid === aid);
}

function tooMany(name: string): TokensmithError {
  return new TokensmithError('LIMIT_EXCEEDED', `The ${name} has more than ${MAX_DIRECTORIES} entries`, {
    details: { damaged: true },
    hint: 'The PKCS#15 structure of the card is damaged.',
  });
}

function absoluteValue(value: ObjectValue, directory: FilePath): ObjectValue {
  return 'path' in value ? absolutePath(value, directory) : value;
}

async function readObjects(walk: Walk, entries: DirectoryEntry[], directory: FilePath): Promise<Pkcs15Objects> {
  if (entries.length > MAX_DIRECTORIES) throw tooMany('ODF');
  for (const { value } of entries) if ('path' in value) walk.checkPointer('ODF', value);

  const read = async <Part extends keyof Pkcs15Objects>(part: Part): Promise<Pkcs15Structure[Part][number][]> => {
    const codec: FileCodec<Pkcs15Structure[Part][number][]> = PKCS15_FILES[part];
    let objects: Pkcs15Structure[Part][number][] = [];
    for (const { value } of entries.filter(({ kind }) => objectsIn(kind) === part)) {
      let found;
      if ('direct' in value) found = walk.decodeBytes(codec, Buffer.from(value.direct, 'hex'), 'ODF');
      else if ('path' in value) found = walk.nameOf(value) === codec.name ? [] : await walk.decode(codec, value);
      const place = 'path' in value ? `in ${formatPath(value)}` : 'that the ODF keeps enveloped';
      if (!found) walk.warn(`The ${codec.name} ${place} is missing or cannot be read, and is left out.`);
      objects = objects.concat(found ?? []);
    }
    return objects.map((object) => {
      if ('path' in object && object.path) return { ...object, path: absolutePath(object.path, directory) };
      if (!('value' in object)) return object;
      const value = absoluteValue(object.value, directory);
      if ('path' in value) walk.checkPointer(codec.name, value);
      return { ...object, value };
    });
  };
  return {
    authObjects: await read('authObjects'),
    privateKeys: await read('privateKeys'),
    publicKeys: await read('publicKeys'),
    secretKeys: await read('secretKeys'),
    certificates: await read('certificates'),
    dataObjects: await read('dataObjects'),
  };
}
