import type { Device, Driver } from './device.js';
import { genericDevice } from './generic.js';

const SO_PIN_DIGITS = 16;
/** OpenSC sets a PIN of other lengths, and then refuses every login with it. */
const PIN_LENGTHS = { minPinLength: 6, maxPinLength: 15 };
const CURVES = [
  'prime256v1',
  'secp384r1',
  'secp521r1',
  'secp256k1',
  'brainpoolP256r1',
  'brainpoolP384r1',
  'brainpoolP512r1',
];
/** Behind the label, or in front of it before OpenSC 0.21. From 0.26 there is none. */
const PIN_NAME = /^(.*) \(UserPIN\)$|^UserPIN \((.*)\)$/;

const driver = async (): Promise<Driver> => (await import('./hsm/driver.js')).hsmDriver;

/** The Nitrokey HSM and every other SmartCard-HSM, as OpenSC shows them. */
export const nitrokeyHsmDevice: Device = {
  ...genericDevice,
  name: 'nitrokey-hsm',
  title: 'Nitrokey HSM',
  cannot: {
    'be initialized without its PIN': 'It gets both PINs and its DKEK in one step: use `tokensmith token init`.',
    'store a public key by itself': 'Store a certificate of that key, or the public key as data.',
    'mark a certificate as trusted': 'Store it without that mark.',
    'use a key without the PIN': 'Leave --insecure out.',
    'ask for the PIN at each use': 'It would record that and not enforce it. Leave the setting out.',
    'record PKCS#15 details of a key': 'Leave non-repudiation and the container GUID out.',
  },
  limits: {
    keyTypes: ['rsa:2048', 'rsa:3072', 'rsa:4096', ...CURVES.map((curve) => `ec:${curve}`)],
    // OpenSC reads a file into 4,096 bytes. These are the largest sizes that are known to come back whole.
    certificateBytes: 3994,
    dataBytes: 4000,
    labelBytes: 22,
    // OpenSC stops at 128, and the audit head and a certificate that is being replaced need room too.
    objects: 120,
    pinTries: (length) => (length > 7 ? 10 : length > 6 ? 5 : 3),
  },
  soPinHexDigits: SO_PIN_DIGITS,
  checksSoPinLate: true,
  joinsKeyObjects: true,
  hasDkek: true,
  probe: async (info) => (await import('./hsm/card.js')).probe(info),
  driver,

  recognises: ({ model, manufacturer, serial, moduleLabel }) =>
    model.startsWith('PKCS#15 emulate') &&
    (manufacturer === 'www.CardContact.de' || /^(?:DENK|DEC[CM]|ESPICOHSM)/.test(serial) || PIN_NAME.test(moduleLabel)),
  ownLabel: (moduleLabel) => moduleLabel.replace(PIN_NAME, '$1$2'),

  pinProblem(role, pin) {
    if (role === 'user') return genericDevice.pinProblem(role, pin, PIN_LENGTHS);
    const fits = pin.length === SO_PIN_DIGITS && /^[\da-f]+$/i.test(pin);
    return fits ? undefined : `must be exactly ${SO_PIN_DIGITS} hex digits (0-9, a-f) on a Nitrokey HSM`;
  },

  async erase(token) {
    await (await driver()).erase(token);
    return { removed: false };
  },
};
