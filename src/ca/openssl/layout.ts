/** Where an `openssl ca` or easy-rsa directory keeps things. It may have been moved since its configuration was written. */
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { TokensmithError } from '../../errors.js';
import { readLenientText } from '../../formats/files.js';
import { type Config, parseConfig, readConfig, type Section } from './config.js';

export interface OldCa {
  index: string;
  certificate: string | undefined;
  serial: string | undefined;
  crlNumber: string | undefined;
  crl: string | undefined;
  /** Those that exist. */
  certificateFolders: string[];
  config: Config;
  /** The section that `default_ca` names. */
  settings: Section;
  isEasyRsa: boolean;
}

const CONFIG_NAMES = ['openssl.cnf', 'openssl.conf', 'openssl-easyrsa.cnf'];
const EASY_RSA_FOLDERS = [
  'issued',
  'certs_by_serial',
  'revoked/certs_by_serial',
  'revoked/issued',
  'renewed/certs_by_serial',
  'renewed/issued',
  'expired',
];

export function findOldCa(given: string, configFile: string | undefined, skip: (what: string) => void): OldCa {
  const top =
    [given, join(given, 'pki'), join(given, 'demoCA')].find((dir) => existsSync(join(dir, 'index.txt'))) ?? given;
  const path =
    configFile ??
    [top, given].flatMap((dir) => CONFIG_NAMES.map((name) => join(dir, name))).find((each) => existsSync(each));
  if (path === undefined) skip('No openssl.cnf was found, so no templates were made. Name it with --config.');
  const config = path === undefined ? new Map<string, Section>() : readConfig(path, skip);
  const settings = config.get(config.get('ca')?.get('default_ca') ?? 'CA_default') ?? new Map<string, string>();
  const home = settings.get('dir') ?? '.';

  /** In the directory that was named before anywhere else, so that a copy is never mixed with its original. */
  const find = (name: string, ...usual: string[]): string | undefined => {
    const configured = settings.get(name);
    const moved =
      configured === undefined
        ? []
        : [relative(home, configured), basename(configured)].filter((each) => !each.startsWith('..'));
    const elsewhere =
      configured === undefined
        ? []
        : [resolve(given, configured)].filter((each) => !relative(given, each).startsWith('..'));
    return [...[...moved, ...usual].map((each) => join(top, each)), ...elsewhere].find((each) => existsSync(each));
  };
  const index = find('database', 'index.txt');
  if (index === undefined) {
    throw new TokensmithError('FILE_NOT_FOUND', `There is no index.txt in ${given}`, {
      hint: "Name the directory of an `openssl ca`, or easy-rsa's pki directory. --config names its openssl.cnf.",
    });
  }
  const isEasyRsa = ['issued', 'reqs', 'certs_by_serial'].every((name) => existsSync(join(top, name)));
  if (isEasyRsa) addEasyRsaTypes(config, top, skip);
  const folders = [
    find('new_certs_dir', 'newcerts'),
    ...(isEasyRsa ? EASY_RSA_FOLDERS : ['certs']).map((name) => join(top, name)),
  ];
  return {
    index,
    certificate: find('certificate', 'ca.crt', 'cacert.pem', 'ca.pem'),
    serial: find('serial', 'serial'),
    crlNumber: find('crlnumber', 'crlnumber'),
    crl: find('crl', 'crl.pem'),
    certificateFolders: [
      ...new Set(folders.flatMap((folder) => (folder !== undefined && existsSync(folder) ? folder : []))),
    ],
    config,
    settings,
    isEasyRsa,
  };
}

/** easy-rsa keeps each kind of certificate in a file, which is a section without its heading. */
function addEasyRsaTypes(config: Config, top: string, skip: (what: string) => void): void {
  const folder = [top, dirname(resolve(top)), '/usr/share/easy-rsa']
    .map((dir) => join(dir, 'x509-types'))
    .find((each) => existsSync(each));
  if (folder === undefined) return;
  const common = existsSync(join(folder, 'COMMON')) ? readLenientText(join(folder, 'COMMON')) : '';
  for (const name of readdirSync(folder).filter((each) => each !== 'COMMON')) {
    const path = join(folder, name);
    const own = parseConfig(`${common}\n${readLenientText(path)}`, path, skip);
    for (const [heading, section] of own) config.set(heading === 'default' ? name : heading, section);
  }
}
