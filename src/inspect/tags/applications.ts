import { hex } from '../tree.js';
import { textIfPlain, type ValueReader } from '../values.js';

/** By the start of the AID. The first match wins. */
const APPLICATIONS: readonly (readonly [prefix: string, name: string])[] = [
  ['A000000063504B43532D3135', 'PKCS#15'],
  ['E828BD080F', 'ISO 7816-15 cryptographic information'],
  ['E82B0601040181C31F0201', 'SmartCard-HSM'],
  ['D27600012401', 'OpenPGP'],
  ['A000000308', 'PIV'],
  ['A0000000871002', 'USIM'],
  ['A0000000871004', 'ISIM'],
  ['A0000002471001', 'Travel document'],
  ['A0000006472F0001', 'FIDO'],
  ['D2760000850101', 'NFC Forum tag'],
  ['A000000151', 'GlobalPlatform'],
  ['A0000000031010', 'Visa'],
  ['A0000000032010', 'Visa Electron'],
  ['A0000000032020', 'V PAY'],
  ['A0000000041010', 'Mastercard'],
  ['A0000000043060', 'Maestro'],
  ['A00000002501', 'American Express'],
  ['A0000000421010', 'CB'],
  ['A0000000651010', 'JCB'],
  ['A0000001523010', 'Discover'],
  ['A0000002771010', 'Interac'],
  ['A0000003330101', 'UnionPay'],
];

export const applicationName: ValueReader = (aid) =>
  APPLICATIONS.find(([prefix]) => hex(aid).startsWith(prefix))?.[1] ?? textIfPlain(aid);
