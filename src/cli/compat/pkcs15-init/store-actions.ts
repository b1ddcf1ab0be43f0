/** The actions that put something on the token. */
import { TokensmithError } from '../../../errors.js';
import { certifiedKey, readCertificate, readCertificates } from '../../../formats/certificate.js';
import type { Certificate } from '../../../formats/certificate.js';
import { checkOutput, readInput, writeFileAtomically } from '../../../formats/files.js';
import { readPublicKeyFile, readSecretKey } from '../../../formats/key-files.js';
import { isSecretKeyType, type KeyType, parseKeyType } from '../../../formats/key-type.js';
import { readPrivateKey } from '../../../formats/private-key.js';
import { encodePublicKey } from '../../../formats/public-key-export.js';
import { quoted } from '../../../formats/text.js';
import { checkCanStoreData, putData } from '../../../token/data.js';
import { importCertificates, updateCertificate } from '../../../token/edit/import-certificates.js';
import { importKey, importPublicKey } from '../../../token/edit/import-key.js';
import { importSecretKey } from '../../../token/edit/secret-keys.js';
import { generateKey } from '../../../token/generate-key.js';
import { type KeySettings, usageFor } from '../../../token/key-settings.js';
import { requirePublicKey, showsPublicKey } from '../../../token/keys.js';
import { checkLabel, parseId } from '../../../token/objects.js';
import type { Token } from '../../../token/token.js';
import type { Action, Job } from './job.js';
import { expandWords, tokenUsage, USAGE_WORDS } from './key-usage.js';

function keySettings({ args }: Job, type: KeyType): KeySettings {
  const words = expandWords(args.all('key-usage').join(','), USAGE_WORDS, 'key usage');
  const consent = args.get('user-consent') ?? '0';
  if (!/^\d{1,3}$/.test(consent))
    throw new TokensmithError('USAGE', `--user-consent must be a number, not ${quoted(consent)}`);
  const settings = {
    label: args.get('label') ?? (isSecretKeyType(type) ? 'Secret Key' : 'Private Key'),
    id: args.get('id'),
    publicLabel: args.get('public-key-label'),
    allowSameLabel: true,
    usage: usageFor(type, tokenUsage(words, type)),
    extractable: args.has('extractable'),
    insecure: args.has('insecure') && !args.has('auth-id'),
    userConsent: Number(consent),
    containerGuid: args.get('md-container-guid'),
    nonRepudiation: words.includes('nonRepudiation'),
  };
  checkLabel(settings.label);
  if (settings.id !== undefined) parseId(settings.id);
  return settings;
}

function showsKeyOf(certificate: Certificate): (member: Token) => boolean {
  const key = certifiedKey(certificate);
  return (member) => key !== undefined && showsPublicKey(member, key);
}

export const generate: Action = (job, typed) => {
  // OpenSC's own default for a bare "rsa".
  const name = /^rsa$/i.test(typed) ? 'rsa:2048' : typed;
  const [type, output] = [parseKeyType(name), job.args.get('output-file')];
  const settings = { ...keySettings(job, type), type: name };
  if (output !== undefined && isSecretKeyType(type))
    throw new TokensmithError('USAGE', 'A secret key has no public half for --output-file');
  if (output !== undefined) checkOutput(output, { force: true });
  return async () => {
    const key = await job.onToken((token) => generateKey(token, settings));
    const format = job.args.get('format')?.toLowerCase() === 'der' ? 'der' : 'pem';
    if (output !== undefined)
      writeFileAtomically(output, encodePublicKey(requirePublicKey(key), format), { force: true });
    job.report([{ ...key, action: 'create' }]);
  };
};

export const storePrivateKey: Action = async (job, path) => {
  const { args, context } = job;
  const file = await readPrivateKey(path, context.secret('passphrase'));
  const settings = {
    ...keySettings(job, file.publicKey),
    label: args.get('label'),
    certificateLabel: args.get('cert-label'),
    withoutChain: args.has('ignore-ca-certificates'),
    replaceCertificate: args.has('update-existing'),
  };
  return () => job.edit((token) => importKey(token, file, settings));
};

export const storePublicKey: Action = (job, path) => {
  const key = readPublicKeyFile(path);
  const settings = { ...keySettings(job, key), label: job.args.get('label') };
  return () =>
    job.edit((token) => importPublicKey(token, key, settings), { shows: (member) => showsPublicKey(member, key) });
};

export const storeSecretKey: Action = (job, path) => {
  const type = job.args.get('secret-key-algorithm');
  if (type === undefined)
    throw new TokensmithError('USAGE', '--store-secret-key needs --secret-key-algorithm, such as aes:256');
  const file = readSecretKey(path, type);
  const settings = keySettings(job, file.type);
  return () => job.edit((token) => importSecretKey(token, file, settings));
};

export const storeCertificate: Action = (job, path) => {
  const { args } = job;
  const certificates = readCertificates(path);
  const settings = {
    id: args.get('id'),
    label: args.get('label'),
    authority: args.has('authority'),
    replace: args.has('update-existing'),
  };
  return () =>
    job.edit((token) => importCertificates(token, certificates, settings), {
      shows: showsKeyOf(certificates[0]),
      isPublic: true,
    });
};

export const replaceCertificate: Action = (job, path) => {
  const [certificate, id] = [readCertificate(path), job.args.get('id')];
  return () =>
    job.edit((token) => updateCertificate(token, { id }, certificate), {
      shows: showsKeyOf(certificate),
      isPublic: true,
    });
};

export const storeData: Action = (job, path) => {
  const { args } = job;
  const settings = {
    label: args.get('label') ?? 'Data Object',
    application: args.get('application-name') ?? 'pkcs15-init',
    oid: args.get('application-id'),
    private: args.has('auth-id'),
    value: readInput(path).bytes,
  };
  checkCanStoreData(settings);
  return () => job.edit((token) => putData(token, settings), { isPublic: !settings.private });
};
