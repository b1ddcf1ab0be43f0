export { type AddedPin, addPin, type AddPinOptions } from './add.js';
export { changePin, type ChangePinOptions } from './change.js';
export { authIdOf, mapPins, openPin } from './members.js';
export { listPins, type PinStatus } from './status.js';
export { unblockPin, type UnblockPinOptions } from './unblock.js';
export { verifyPin } from './verify.js';
