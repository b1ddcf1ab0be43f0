/** Which APDUs hold secrets. Only the instruction counts: masking too much is harmless, and too little is not. */

const SECRET_COMMANDS = new Set([
  ...[0x20, 0x21], // VERIFY
  ...[0x24, 0x25], // CHANGE REFERENCE DATA
  ...[0x26, 0x28], // DISABLE and ENABLE VERIFICATION REQUIREMENT
  ...[0x2c, 0x2d], // RESET RETRY COUNTER
  0x50, // SmartCard-HSM: INITIALIZE DEVICE, with both PINs
  0x52, // SmartCard-HSM: a DKEK share
  0x74, // SmartCard-HSM: a wrapped key
  0x82, // EXTERNAL AUTHENTICATE
  0xc2, // ENVELOPE, which may hold any other command
  0xd8, // PUT KEY
  ...[0xda, 0xdb], // PUT DATA, with which many cards take PINs and private keys
  ...[0xfe, 0xff], // YubiKey PIV: a private key, the management key
]);

const SECRET_ANSWERS = new Set([
  0x62, // SmartCard-HSM: DECIPHER
  0x72, // SmartCard-HSM: a wrapped key
  ...[0x86, 0x87], // GENERAL AUTHENTICATE, which also deciphers and agrees on keys
]);

export function carriesSecret(command: Buffer): boolean {
  return command.length > 5 && SECRET_COMMANDS.has(command.readUInt8(1));
}

export function asksForSecret([, ins = 0, p1]: Buffer): boolean {
  const deciphers = ins === 0x2a && p1 === 0x80;
  return deciphers || SECRET_ANSWERS.has(ins);
}
