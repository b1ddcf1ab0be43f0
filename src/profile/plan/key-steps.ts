import { existsSync } from 'node:fs';
import { standInKey } from '../../ca/rehearse.js';
import { TokensmithError } from '../../errors.js';
import { readSecretKey } from '../../formats/key-files.js';
import { formatKeyType, isSecretKeyType, type KeyType, parseKeyType } from '../../formats/key-type.js';
import { readPrivateKey } from '../../formats/private-key.js';
import { type PublicKey, samePublicKey } from '../../formats/public-key.js';
import { counted, quoted } from '../../formats/text.js';
import { checkCertificateFits, checkKeyFits, requireAbility } from '../../token/devices/limits.js';
import { isUnfinishedKey } from '../../token/provisional-id.js';
import { checkDkekImport } from './device-steps.js';
import { checkCanImport, importKey } from '../../token/edit/import-key.js';
import { checkHoldsSecretKeys, importSecretKey } from '../../token/edit/secret-keys.js';
import { checkCanGenerate, finishKey, generateKey } from '../../token/generate-key.js';
import { checkKeyIsNew, usageFor } from '../../token/key-settings.js';
import { findKey, listKeys, requirePublicKey, type TokenKey } from '../../token/keys.js';
import type { KeyEntry } from '../model.js';
import { conflict, type Step } from './step.js';
import type { Target } from './target.js';

/** A key of the profile, as far as it is known before anything is written. */
export interface PlannedKey {
  entry: KeyEntry;
  /** On the token now. */
  present: TokenKey | undefined;
  /** Its public key, or a stand-in of the same type. */
  publicKey: () => PublicKey;
  /** While applying. */
  find: () => Promise<TokenKey>;
}

const NEVER_REPLACED =
  'A key is never replaced. Correct the profile, give the new key another label, or delete the old one.';

export async function keySteps(target: Target, entry: KeyEntry): Promise<{ steps: Step[]; key?: PlannedKey }> {
  const { label, authId } = entry;
  const token = target.existing(authId);
  const [present, ...twins] = token ? await listKeys(token, { label }) : [];
  const clash = (problem: string): { steps: Step[] } => ({
    steps: [conflict('key', label, `key ${quoted(label)} ${problem}`, NEVER_REPLACED)],
  });
  if (twins.length > 0) return clash(`is on the token ${twins.length + 1} times`);
  const difference =
    present && differenceOf(present, token?.device.hasDkek ? { ...entry, extractable: present.extractable } : entry);
  if (difference) return clash(difference);
  const [holder] = token && !present && entry.id !== undefined ? await listKeys(token, { id: entry.id }) : [];
  if (holder) return clash(`cannot have ID ${holder.id}, which belongs to key ${quoted(holder.label)}`);

  if (present?.publicKey) target.plannedKeys.set(label, present.publicKey);
  const find = (): Promise<TokenKey> => findKey(target.open(authId), { label });
  const type = entry.type === undefined ? undefined : parseKeyType(entry.type);
  const checkFits = (keyType: KeyType): void => {
    for (const device of target.devices) checkKeyFits(device, keyType, entry);
  };
  if (type) checkFits(type);
  const planned = (steps: Step[], publicKey?: PublicKey): { steps: Step[]; key: PlannedKey } => ({
    steps,
    key: {
      entry,
      present,
      find,
      publicKey: () => publicKey ?? (present ? requirePublicKey(present) : standInFor(type)),
    },
  });
  const { import: path } = entry;
  // A key file is best destroyed once it is on the token.
  if (path === undefined || (present && !existsSync(path))) return planned(generationSteps(target, entry, present));
  if (type && isSecretKeyType(type)) return planned(present ? [] : [secretImportStep(target, entry, path)]);

  const file = await readPrivateKey(path, target.options.passphrase);
  const fileType = formatKeyType(file.publicKey);
  if ((entry.type ?? fileType) !== fileType)
    throw new TokensmithError('PROFILE_INVALID', `${path} holds an ${fileType} key, not ${entry.type ?? ''}`);
  if (present && !(present.publicKey && samePublicKey(present.publicKey, file.publicKey)))
    return clash(`is not the key in ${path}`);
  // Where the profile gets the key a certificate, the one in the file would be in its way.
  const source = entry.certificate ? { ...file, certificate: undefined, chain: [] } : file;
  checkFits(file.publicKey);
  checkCanImport(target.token, source, entry);
  for (const device of target.devices) {
    for (const { der } of [...source.chain, ...(source.certificate ? [source.certificate] : [])])
      checkCertificateFits(device, der);
  }
  target.plannedKeys.set(label, file.publicKey);
  const needsShares = !present && target.token.device.hasDkek;
  const prepare = present && target.token.device.hasDkek ? undefined : checkDkekImport(target);
  const changes = token && !needsShares ? await importKey(token, source, { ...entry, dryRun: true }) : undefined;
  if (changes?.every(({ action }) => action === 'keep')) return planned([], file.publicKey);
  const count = source.chain.length + (source.certificate ? 1 : 0);
  const along = count > 0 ? `, with ${counted(count, 'certificate')}` : '';
  const summary = `${present ? 'finish the import of' : 'import'} ${fileType} key ${quoted(label)} from ${path}${along}${traits(entry)}`;
  const run = (): Promise<unknown> => importKey(target.open(authId), source, { ...entry, dkek: target.options.dkek });
  return planned(
    [{ action: present ? 'finish' : 'create', object: 'key', label, summary, ...(prepare && { prepare }), run }],
    file.publicKey,
  );
}

function standInFor(type: KeyType | undefined): PublicKey {
  if (type && !isSecretKeyType(type)) return standInKey(type);
  throw new TokensmithError('PROFILE_INVALID', 'a secret key can have no certificate');
}

/** A CA's key does nothing but sign. */
function usageOf({ usage, authority }: KeyEntry): KeyEntry['usage'] {
  return usage ?? (authority && ['sign']);
}

function traits({ id, authId, extractable, alwaysAuthenticate }: KeyEntry): string {
  const all = [
    id && `ID ${id}`,
    authId && `under PIN ${authId}`,
    extractable && 'extractable',
    alwaysAuthenticate && 'PIN for each use',
  ];
  return all.flatMap((trait) => (trait ? `, ${trait}` : [])).join('');
}

function differenceOf(key: TokenKey, entry: KeyEntry): string | undefined {
  const { type = key.type, id = key.id, usage, extractable = false, alwaysAuthenticate = false } = entry;
  if (isUnfinishedKey(key) && key.type === 'unknown') return undefined;
  if (type !== key.type) return `is ${key.type}, not ${type}`;
  if (id !== key.id) return `has ID ${key.id || 'none'}, not ${id}`;
  if (extractable !== key.extractable) return `is ${extractable ? 'not ' : ''}extractable, unlike in the profile`;
  if (alwaysAuthenticate !== key.alwaysAuthenticate)
    return `${alwaysAuthenticate ? 'does not need' : 'needs'} the PIN for each use, unlike in the profile`;
  const missing = usage?.find((use) => !key.usage.includes(use));
  return missing && `may not ${missing}`;
}

function generationSteps(target: Target, entry: KeyEntry, present: TokenKey | undefined): Step[] {
  const { label, authId } = entry;
  const options = { ...entry, type: entry.type ?? '', usage: usageOf(entry) };
  if (present) {
    const summary = `finish key ${quoted(label)}, whose generation was interrupted`;
    const run = async (): Promise<unknown> => {
      const token = target.open(authId);
      return finishKey(token, await findKey(token, { label }), options);
    };
    return isUnfinishedKey(present) ? [{ action: 'finish', object: 'key', label, summary, run }] : [];
  }
  for (const device of target.devices) requireAbility(device, 'generate keys');
  const usage = usageFor(checkCanGenerate(target.token, options), options.usage);
  const token = target.existing(authId);
  if (token && entry.id !== undefined) checkKeyIsNew(token, entry);
  const summary = `generate ${options.type} key ${quoted(label)} to ${usage.join(' and ')}${traits(entry)}`;
  return [{ action: 'create', object: 'key', label, summary, run: () => generateKey(target.open(authId), options) }];
}

function secretImportStep(target: Target, entry: KeyEntry, path: string): Step {
  const file = readSecretKey(path, entry.type ?? '');
  checkHoldsSecretKeys(target.token, file.type, entry);
  return {
    action: 'create',
    object: 'key',
    label: entry.label,
    summary: `import ${formatKeyType(file.type)} key ${quoted(entry.label)} from ${path}${traits(entry)}`,
    run: () => importSecretKey(target.open(entry.authId), file, entry),
  };
}
