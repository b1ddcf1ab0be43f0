import type { DkekStatus } from '../../../card/smartcard-hsm.js';
import { counted } from '../../../formats/text.js';

export function dkekLine({ shares, missing, checkValue }: DkekStatus): string {
  if (shares === 0) return 'none, so keys can be neither backed up nor imported';
  if (missing > 0) return `${missing} of ${counted(shares, 'share')} still to be imported`;
  return `${counted(shares, 'share')}, check value ${checkValue ?? 'not shown by this card'}`;
}
