import type { TokenInfo } from '../slots.js';
import { isPkcs11Uri, parsePkcs11Uri } from '../uri.js';
import type { Device } from './device.js';
import { genericDevice } from './generic.js';

const LABEL = 'OpenPGP card';
const SIGNATURE_KEY = { id: '01', label: 'Signature key' };
const MIN_LENGTHS = { user: 6, so: 8 };
const THREE_KEYS = 'It has three fixed keys, which `gpg --card-edit` generates and `gpg --edit-key` imports.';
const RESET = 'It comes with its PINs. `openpgp-tool --erase` resets it to those, and destroys its keys.';
const FIXED = 'Its keys have fixed labels, and go only when they are overwritten or the card is reset.';

const TRIES = 3;
const PIN_STATUS = 0xc4;

/** For a card of version 2, OpenSC 0.23 reads the wrong counters, and calls a PIN locked that is not. */
async function probe(info: TokenInfo): Promise<Partial<TokenInfo>> {
  const [{ getData }, { stateOfTries, withCardOf }] = await Promise.all([
    import('../../card/files.js'),
    import('./direct.js'),
  ]);
  const [user, , so] = (await withCardOf(info, (card) => getData(card, PIN_STATUS))).subarray(4);
  if (user === undefined || so === undefined) return {};
  return { userPin: stateOfTries(user, TRIES), soPin: stateOfTries(so, TRIES), triesLeft: { user, so } };
}

/** The Nitrokey Pro, Start and 3. OpenSC shows the signature key in a second slot, which has the same PIN. */
export const openPgpDevice: Device = {
  ...genericDevice,
  name: 'openpgp',
  title: 'OpenPGP card',
  cannot: {
    'be initialized': RESET,
    'be erased': RESET,
    'unblock its PIN': 'Use `gpg --change-pin` with the admin PIN or the resetting code.',
    'generate keys': THREE_KEYS,
    'import keys': THREE_KEYS,
    'back up keys': 'No key ever leaves it. Only a key that was made elsewhere and imported has a backup.',
    'store a public key by itself': THREE_KEYS,
    'store certificates': 'Keep the certificate in a file; a CA keeps its own in its directory.',
    'store data': 'Keep it in a file.',
    'delete objects': FIXED,
    'relabel objects': FIXED,
  },
  recognises: ({ model, moduleLabel }) => model.startsWith('PKCS#15 emulate') && moduleLabel.includes('OpenPGP'),
  ownLabel: () => LABEL,
  probe,
  forgetsPinAfter: (id) => id === SIGNATURE_KEY.id,

  authIdOfKey({ label, id }) {
    const uri = label !== undefined && isPkcs11Uri(label) ? parsePkcs11Uri(label) : undefined;
    const [name, number] = [uri?.object ?? label, id ?? uri?.id?.toString('hex')];
    return name === SIGNATURE_KEY.label || number === SIGNATURE_KEY.id ? '02' : undefined;
  },

  pinProblem: (role, pin) =>
    genericDevice.pinProblem(role, pin, { minPinLength: MIN_LENGTHS[role], maxPinLength: 127 }),
};
