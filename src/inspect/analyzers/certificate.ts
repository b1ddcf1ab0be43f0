import { formatSerial, parseCertificate } from '../../formats/certificate.js';
import { formatName } from '../../formats/name.js';
import { readTlv, unlessMalformed } from '../../formats/tlv.js';
import { hex, item, type TreeNode } from '../tree.js';

/** A file may be longer than the certificate in it. `undefined` if it holds none. */
export function certificateNode(label: string, bytes: Buffer): TreeNode | undefined {
  return unlessMalformed(() => {
    const { der, subject, issuer, serial, notAfter } = parseCertificate(readTlv(bytes).bytes);
    const children = [
      item('Issuer', formatName(issuer)),
      item('Serial number', formatSerial(serial)),
      item('Expires', notAfter.toISOString()),
    ];
    return { kind: 'block', label, value: formatName(subject), raw: hex(der), children };
  });
}
