import pkcs11js from 'pkcs11js';

/** The PKCS#11 constants, with those that pkcs11js lacks. */
export const ck = {
  ...pkcs11js,
  CKS_RO_USER_FUNCTIONS: 1,
  CKS_RW_USER_FUNCTIONS: 3,
  CKS_RW_SO_FUNCTIONS: 4,
  CKZ_DATA_SPECIFIED: 1,
  CKK_EC_EDWARDS: 0x40,
  CKM_EC_EDWARDS_KEY_PAIR_GEN: 0x1055,
  CKM_EDDSA: 0x1057,
  CKA_ALLOWED_MECHANISMS: 0x40000600,
  CKA_PUBLIC_KEY_INFO: 0x129,
};

/** The name of a mechanism, for messages. */
export function mechanismName(mechanism: number): string {
  const entry = Object.entries(ck).findLast(([name, value]) => name.startsWith('CKM_') && value === mechanism);
  return entry?.[0] ?? `0x${mechanism.toString(16)}`;
}
