/** Refusals that follow from the device family alone. None needs a token, so a plan can rehearse any device. */
import { TokensmithError } from '../../errors.js';
import { formatKeyType, type KeyType } from '../../formats/key-type.js';
import { quoted } from '../../formats/text.js';
import type { KeySettings } from '../key-settings.js';
import type { Ability, Device } from './device.js';

function refusal({ title }: Device, problem: string, hint: string): TokensmithError {
  return new TokensmithError('NOT_SUPPORTED', `${/^[AEIOU]/.test(title) ? 'An' : 'A'} ${title} ${problem}`, { hint });
}

export function requireAbility(device: Device, ability: Ability): void {
  const wayOut = device.cannot[ability];
  if (wayOut !== undefined) throw refusal(device, `cannot ${ability}`, wayOut);
}

/** `other` is what the key's public key or certificate is to be called. */
export function checkSameLabel(device: Device, key: string, other = key): void {
  if (!device.joinsKeyObjects || other === key) return;
  const problem = `keeps one label for a key, its public key and its certificate, so ${quoted(other)} cannot differ from ${quoted(key)}`;
  throw refusal(device, problem, 'Use the label of the key. `tokensmith key relabel` changes all three.');
}

export function checkKeyFits(device: Device, type: KeyType, settings: Partial<KeySettings>): void {
  const [{ keyTypes }, name] = [device.limits, formatKeyType(type)];
  if (keyTypes && !keyTypes.includes(name))
    throw refusal(device, `holds no ${name} keys`, `Use ${keyTypes.join(', ')}.`);
  if (settings.insecure) requireAbility(device, 'use a key without the PIN');
  if (settings.alwaysAuthenticate || settings.userConsent) requireAbility(device, 'ask for the PIN at each use');
  if (settings.nonRepudiation || settings.containerGuid) requireAbility(device, 'record PKCS#15 details of a key');
  if (settings.label !== undefined) checkSameLabel(device, settings.label, settings.publicLabel);
}

export function checkCertificateFits(device: Device, { length }: Buffer, { trusted = false } = {}): void {
  requireAbility(device, 'store certificates');
  if (trusted) requireAbility(device, 'mark a certificate as trusted');
  const { certificateBytes = Infinity } = device.limits;
  if (length <= certificateBytes) return;
  const problem = `holds certificates of up to ${certificateBytes} bytes, and this one has ${length}`;
  throw refusal(device, problem, 'Have one issued with fewer names and extensions, or keep it in a file.');
}

export function checkDataFits(device: Device, { length }: Buffer): void {
  requireAbility(device, 'store data');
  const { dataBytes = Infinity } = device.limits;
  if (length > dataBytes)
    throw refusal(device, `holds data of up to ${dataBytes} bytes, and this has ${length}`, 'Keep it in a file.');
}

export function checkTokenLabelFits(device: Device, label: string): void {
  const { labelBytes = Infinity } = device.limits;
  if (Buffer.byteLength(label) <= labelBytes) return;
  throw refusal(
    device,
    `shows a label of up to ${labelBytes} bytes, and would cut ${quoted(label)}`,
    'Choose a shorter one.',
  );
}

export function checkTriesFit(device: Device, pin: string, tries = 0): void {
  const most = device.limits.pinTries?.(Buffer.byteLength(pin)) ?? Infinity;
  if (tries <= most) return;
  throw refusal(
    device,
    `gives a PIN of this length at most ${most} tries, not ${tries}`,
    "Choose a longer PIN, or lower the profile's attempts.",
  );
}

export function checkObjectsFit(device: Device, count: number): void {
  const { objects = Infinity } = device.limits;
  if (count <= objects) return;
  throw new TokensmithError(
    'TOKEN_FULL',
    `A ${device.title} shows at most ${objects} objects, and this would make ${count}`,
    {
      hint: 'A key counts as three. Delete what is no longer needed, or use a second token.',
    },
  );
}
