/** The files that a PKCS#15 card with a token's contents would have. They are derived anew each time, so they cannot go stale. */
import { TokensmithError } from '../errors.js';
import * as der from '../formats/der.js';
import { readWhole } from '../formats/tlv.js';
import { listCertificates } from '../token/certificates.js';
import { listData } from '../token/data.js';
import { listKeys, type TokenKey } from '../token/keys.js';
import { findObjects } from '../token/objects.js';
import { mapPins } from '../token/pins/members.js';
import { listPins } from '../token/pins/status.js';
import { readPublicKey } from '../token/public-keys.js';
import type { CardFile, TokenRecord } from '../token/record/model.js';
import { readNote } from '../token/record/notes.js';
import { readRecord } from '../token/record/store.js';
import type { Token, TokenSecrets } from '../token/token.js';
import { PKCS15_FILES } from './codec/files.js';
import {
  AES_ALGORITHMS,
  commonKeyEntry,
  KEY_PAIR_ALGORITHMS,
  pinEntries,
  privateKeyEntry,
  publicKeyEntry,
} from './entries.js';
import type { FilePath, Pkcs15Objects, Pkcs15Structure, Pkcs15TokenInfo } from './model.js';
import { EF_DIR, fileIdsOf, MASTER_FILE, PKCS15_AID, STANDARD_IDS } from './paths.js';

export interface ImageFile {
  path: string;
  content: Buffer;
  /** The PIN that must be verified to read it. */
  authId?: string | undefined;
  /** The file of a key has no content. */
  key?: TokenKey | undefined;
}

export interface CardImage {
  structure: Pkcs15Structure;
  files: ImageFile[];
  /** The path of the application's directory. */
  directory: string;
  /** The PINs that were not given, whose private objects are therefore missing. */
  hidden: string[];
}

export interface CardImageOptions {
  /** The secrets of further user PINs, for their private objects. */
  secretsOf?: ((authId: string) => TokenSecrets) | undefined;
}

const DIRECTORIES = {
  authObjects: 'aodf',
  privateKeys: 'prkdf',
  publicKeys: 'pukdf',
  secretKeys: 'skdf',
  certificates: 'cdf',
  dataObjects: 'dodf',
} as const satisfies Record<keyof Pkcs15Objects, CardFile>;
const FIRST_FILE_IDS = { privateKey: 0x4b01, secretKey: 0x4d01, publicKey: 0x5501, certificate: 0x4301, data: 0x4601 };
/** PKCS#15 5.4.1 wants an OID beside the paths of files that were moved. */
const PKCS15_OID = '1.2.840.113549.1.15.4.1';

class ImageBuilder {
  readonly files: ImageFile[] = [];
  readonly objects: Pkcs15Objects;
  readonly directory: string;
  readonly ids: ReturnType<typeof fileIdsOf>;
  private readonly taken: Set<string>;

  constructor(
    token: Token,
    private readonly record: TokenRecord,
  ) {
    this.ids = fileIdsOf(record.layout);
    this.taken = new Set(Object.values(this.ids));
    this.directory = MASTER_FILE + this.ids.directory;
    const authObjects = pinEntries(listPins(token), this.directory);
    this.objects = { authObjects, privateKeys: [], publicKeys: [], secretKeys: [], certificates: [], dataObjects: [] };
  }

  addKeys(token: Token, authId: string, keys: readonly TokenKey[]): void {
    for (const key of keys) {
      const isSecret = key.class === 'secret-key';
      const file = this.place(isSecret ? 'secretKey' : 'privateKey', { content: Buffer.alloc(0), authId, key });
      const guard = token.session.readFlag(key.handle, 'CKA_PRIVATE') ? authId : undefined;
      const common = { ...commonKeyEntry(key, guard, readNote(token, key), file), reference: 1 };
      const aes = AES_ALGORITHMS.find(({ bits }) => key.type === `aes:${bits}`);
      if (!isSecret) this.objects.privateKeys.push(privateKeyEntry(key, common));
      else if (key.type === 'des3') this.objects.secretKeys.push({ ...common, type: 'des3', bits: 192 });
      else
        this.objects.secretKeys.push({
          ...common,
          type: 'generic',
          bits: aes?.bits,
          algorithms: aes && [aes.reference],
        });
    }
  }

  addOthers(token: Token, authId: string): void {
    for (const object of findObjects(token, 'public-key')) {
      const key = readPublicKey(token.session, object.handle);
      const content = key?.algorithm === 'rsa' ? key.keyBytes : key?.spki;
      if (key && content)
        this.objects.publicKeys.push(publicKeyEntry(token, object, key, this.place('publicKey', { content })));
    }
    for (const { label, id, authority, certificate } of listCertificates(token)) {
      const value = this.record.layout.directCertificates
        ? { direct: certificate.der.toString('hex') }
        : this.place('certificate', { content: certificate.der });
      this.objects.certificates.push({ type: 'x509', label, flags: ['modifiable'], id, authority, value });
    }
    for (const { label, application, oid, value: content, private: isPrivate } of listData(token)) {
      const guard = { authId: isPrivate ? authId : undefined };
      const flags = isPrivate ? (['private', 'modifiable'] as const) : (['modifiable'] as const);
      const value = this.place('data', { content, ...guard });
      this.objects.dataObjects.push({ type: 'opaque', label, flags: [...flags], ...guard, application, oid, value });
    }
  }

  private place(kind: keyof typeof FIRST_FILE_IDS, file: Omit<ImageFile, 'path'>): FilePath {
    let id = FIRST_FILE_IDS[kind];
    while (this.taken.has(id.toString(16))) id++;
    if (id >= 0xffff)
      throw new TokensmithError('LIMIT_EXCEEDED', 'The token has more objects than a card has file IDs');
    this.taken.add(id.toString(16));
    const path = this.directory + id.toString(16);
    this.files.push({ ...file, path });
    return { path };
  }
}

function tokenInfoOf({ info }: Token, { tokenInfo, layout }: TokenRecord, objects: Pkcs15Objects): Pkcs15TokenInfo {
  const serial = tokenInfo.serial ?? info.serial;
  const used = AES_ALGORITHMS.filter(({ reference }) =>
    objects.secretKeys.some((key) => key.algorithms?.includes(reference)),
  );
  const lastUpdate = layout.lastUpdate === false ? undefined : tokenInfo.lastUpdate;
  return {
    version: 0,
    serial: /^(?:[0-9a-f]{2})+$/i.test(serial) ? serial.toLowerCase() : Buffer.from(serial).toString('hex'),
    manufacturer: tokenInfo.manufacturer ?? info.manufacturer,
    label: info.label,
    flags: [...(info.writeProtected ? (['readOnly'] as const) : []), 'prnGeneration'],
    algorithms: [
      ...used.map(({ reference, mechanism, parameters, operations, oid }) => ({
        reference,
        mechanism,
        parameters,
        operations,
        oid,
      })),
      ...KEY_PAIR_ALGORITHMS,
    ],
    lastUpdate: lastUpdate && readWhole(der.generalizedTime(lastUpdate)).value.toString(),
  };
}

/** It logs in where a PIN is at hand, and never asks for one. */
export async function cardImageOf(token: Token, { secretsOf }: CardImageOptions = {}): Promise<CardImage> {
  const record = readRecord(token);
  const builder = new ImageBuilder(token, record);
  const hidden: string[] = [];
  const visit = async (member: Token, authId: string): Promise<void> => {
    if (await member.loginIfPossible()) builder.addKeys(member, authId, await listKeys(member));
    else if (member.info.userPin !== 'not-set') hidden.push(authId);
    builder.addOthers(member, authId);
  };
  await mapPins(token, visit, secretsOf);

  const { objects, directory, ids, files } = builder;
  const add = (path: string, content: Buffer): FilePath => {
    files.push({ path, content });
    return record.layout.encodeDfLength ? { path, index: 0, length: content.length } : { path };
  };
  const encode = <Part extends keyof Pkcs15Structure>(part: Part, content: Pkcs15Structure[Part]): Buffer =>
    PKCS15_FILES[part].encode(content);
  const directories = (Object.keys(DIRECTORIES) as (keyof Pkcs15Objects)[]).map((kind) => ({
    kind,
    value: add(directory + ids[DIRECTORIES[kind]], encode(kind, objects[kind])),
  }));
  const moved = (file: 'odf' | 'tokenInfo' | 'unusedSpace'): FilePath | undefined =>
    ids[file] === STANDARD_IDS[file] ? undefined : { path: directory + ids[file] };
  const places = { odf: moved('odf'), tokenInfo: moved('tokenInfo'), unusedSpace: moved('unusedSpace') };
  const oid = Object.values(places).some(Boolean) ? PKCS15_OID : undefined;
  const applications = [
    { aid: record.layout.aid ?? PKCS15_AID, label: token.info.label, path: directory, oid, ...places },
  ];
  const structure = {
    applications,
    tokenInfo: tokenInfoOf(token, record, objects),
    directories,
    unusedSpace: [],
    ...objects,
  };
  add(EF_DIR, encode('applications', applications));
  add(directory + ids.odf, encode('directories', directories));
  add(directory + ids.tokenInfo, encode('tokenInfo', structure.tokenInfo));
  add(directory + ids.unusedSpace, encode('unusedSpace', []));
  return { structure, files: files.sort((a, b) => a.path.localeCompare(b.path)), directory, hidden };
}
