import { TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';
import type { Device } from './device.js';

export const LABEL_BYTES = 32;

/** The label as C_InitToken wants it. graphene's `initToken` passes it unpadded, and throws after it has wiped the token. */
export function paddedLabel(label: string): string {
  const bytes = Buffer.byteLength(label);
  if (bytes === 0 || bytes > LABEL_BYTES || label !== label.trim() || /\p{Cc}/u.test(label)) {
    throw new TokensmithError('INVALID_INPUT', `${quoted(label)} cannot be the label of a token`, {
      hint: `Use 1 to ${LABEL_BYTES} bytes of UTF-8 (this has ${bytes}), with no control characters and no space at either end.`,
    });
  }
  return label + ' '.repeat(LABEL_BYTES - bytes);
}

/** Any module, taken at the word of the PKCS#11 standard. */
export const genericDevice: Device = {
  name: 'generic',
  title: 'PKCS#11 token',
  enforcesRetryLimits: true,
  emulatesCardPins: false,
  cannot: {},
  limits: {},
  recognises: () => true,
  ownLabel: (moduleLabel) => moduleLabel,

  pinProblem(_role, pin, { minPinLength, maxPinLength }) {
    const bytes = Buffer.byteLength(pin);
    if (bytes === 0) return 'is empty';
    if (bytes < minPinLength) return `is too short: this token takes at least ${minPinLength} characters`;
    // Modules that know no maximum report 0.
    return maxPinLength > 0 && bytes > maxPinLength
      ? `is too long: this token takes at most ${maxPinLength} bytes`
      : undefined;
  },

  async erase(token) {
    const label = paddedLabel(token.info.label.trim() || 'erased');
    await token.withPin('so', (soPin) => {
      token.endSession();
      token.slot.module.api.C_InitToken(token.slot.handle, soPin, label);
    });
    return { removed: false };
  },
};
