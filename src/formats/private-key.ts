/** The one way in for private keys: PEM, DER, OpenSSH and PKCS#12, with the certificates that come along. */
import { createPrivateKey, type KeyObject } from 'node:crypto';
import { inContext, TokensmithError } from '../errors.js';
import { requiredSecret, type Secret } from '../interaction.js';
import { type Certificate, certifies, parseCertificate } from './certificate.js';
import { type Input, type InputSource, readInput } from './files.js';
import { convertOpenSshPrivateKey } from './openssh-key.js';
import { decryptOldPem } from './passphrase-cipher.js';
import { type Passphrase, spellingsOf } from './passphrase-kdf.js';
import { type Block, readBlocks, readBlocksOf } from './pem.js';
import { decryptPkcs8, openPkcs12 } from './pkcs12.js';
import { privateNumbers } from './private-numbers.js';
import { fromKeyObject, type PublicKey } from './public-key.js';
import { malformed, membersOf, readWhole, Tag, unlessMalformed } from './tlv.js';

export interface PrivateKeyFile {
  /** What errors call it. */
  source: string;
  key: KeyObject;
  publicKey: PublicKey;
  /** A passphrase protected the key. */
  encrypted: boolean;
  /** The friendly name in a PKCS#12. */
  name: string | undefined;
  /** The key's own certificate, wherever it stood in the file. Of several, the one that expires last. */
  certificate: Certificate | undefined;
  /** The file's other certificates. */
  chain: Certificate[];
}

interface Opened {
  der: Buffer;
  encrypted: boolean;
  name?: string | undefined;
  certificates?: Buffer[];
}

/** Reads and checks a key file, and asks for the passphrase only if it has one. */
export async function readPrivateKey(source: InputSource, passphrase?: Secret): Promise<PrivateKeyFile> {
  const input = readInput(source);
  const blocks = readBlocksOf(input, 'private-key', 'pkcs12');
  const beside = readBlocks(input).flatMap(({ kind, der }) => (kind === 'certificate' ? [der] : []));
  const { der, encrypted, name, certificates = beside } = await unlock(input, blocks, passphrase);
  try {
    const key = loadKey(der);
    const publicKey = publicHalfOf(key);
    privateNumbers(key, publicKey);
    const all = certificates.map(parseCertificate);
    const [certificate] = all
      .filter((candidate) => certifies(candidate, publicKey))
      .sort((a, b) => b.notAfter.getTime() - a.notAfter.getTime());
    if (!certificate && all.length > 0) {
      throw new TokensmithError('KEY_MISMATCH', 'none of its certificates is for its private key', {
        hint: 'Put the key together with its own certificate, or into a file by itself.',
      });
    }
    const chain = all.filter((other) => !certificate?.der.equals(other.der));
    return { source: input.source, key, publicKey, encrypted, name, certificate, chain };
  } catch (error) {
    throw inContext(input.source, error);
  }
}

async function unlock({ source }: Input, blocks: Block[], passphrase: Secret | undefined): Promise<Opened> {
  const attempt = async (spellings: (Passphrase | undefined)[]): Promise<Opened | undefined> => {
    try {
      for (const spelling of spellings) {
        const opened = await open(onlyKey(blocks), spelling);
        if (opened) return opened;
      }
      return undefined;
    } catch (error) {
      throw inContext(source, error);
    }
  };
  // Nobody is asked for a passphrase that is empty.
  const unasked = await attempt(typeof passphrase === 'string' ? [undefined] : [undefined, ...spellingsOf('')]);
  if (unasked) return { ...unasked, encrypted: false };
  const text = await requiredSecret(passphrase, { description: `passphrase of ${source}`, option: 'passphrase' });
  const opened = await attempt(spellingsOf(text));
  if (opened) return opened;
  throw new TokensmithError('PASSPHRASE_INCORRECT', `The passphrase of ${source} is wrong`, {
    hint: 'Check it, and the keyboard layout. If it is certainly right, the file is damaged.',
  });
}

function onlyKey<T>([key, ...others]: T[]): T {
  if (key && others.length === 0) return key;
  if (!key) {
    throw new TokensmithError('WRONG_FILE_KIND', 'this PKCS#12 file holds no private key', {
      hint: 'Export it again with the key, or take its certificates out with `openssl pkcs12 -nokeys`.',
    });
  }
  throw new TokensmithError('INVALID_INPUT', `it holds ${others.length + 1} private keys, and one is expected`, {
    hint: 'Put each key into a file of its own.',
  });
}

/** `undefined` when it takes another passphrase. */
async function open({ kind, der, label, dekInfo }: Block, passphrase?: Passphrase): Promise<Opened | undefined> {
  if (label === 'OPENSSH PRIVATE KEY') return { der: convertOpenSshPrivateKey(der), encrypted: false };
  if (kind === 'pkcs12') {
    const file = passphrase && (await openPkcs12(der, passphrase));
    return file && { ...onlyKey(file.keys), certificates: file.certificates, encrypted: file.encrypted };
  }
  if (!dekInfo && membersOf(readWhole(der), 'the key')[0]?.tag === Tag.integer) return { der, encrypted: false };
  if (!passphrase) return undefined;
  const plain = await (dekInfo ? decryptOldPem(dekInfo, der, passphrase) : decryptPkcs8(readWhole(der), passphrase));
  const isKey = plain && unlessMalformed(() => membersOf(readWhole(plain), 'the key'));
  return isKey && { der: plain, encrypted: passphrase.bytes.length > 0 };
}

function unsupportedKey(name: string): TokensmithError {
  return new TokensmithError('UNSUPPORTED_ALGORITHM', `${name} keys are not supported`, {
    hint: 'Use an RSA, EC or Ed25519 key.',
  });
}

function loadKey(der: Buffer): KeyObject {
  const members = membersOf(readWhole(der), 'the private key');
  const type = members[1]?.tag === Tag.integer ? 'pkcs1' : members[1]?.tag === Tag.octetString ? 'sec1' : 'pkcs8';
  if (type === 'pkcs1' && members.length === 6) throw unsupportedKey('DSA');
  try {
    return createPrivateKey({ key: der, format: 'der', type });
  } catch {
    throw malformed('the private key is damaged, or of an unknown algorithm');
  }
}

function publicHalfOf(key: KeyObject): PublicKey {
  const type = key.asymmetricKeyType ?? 'These';
  if (!['rsa', 'rsa-pss', 'ec', 'ed25519'].includes(type)) throw unsupportedKey(type.toUpperCase());
  return fromKeyObject(key);
}
