/** Certificates and data that come from files. */
import { dirname } from 'node:path';
import { type Certificate, certifies, readCertificates } from '../../formats/certificate.js';
import { readInput } from '../../formats/files.js';
import { formatName } from '../../formats/name.js';
import { counted, quoted } from '../../formats/text.js';
import { listCertificates } from '../../token/certificates.js';
import { checkCanStoreData, putData } from '../../token/data.js';
import { checkCertificateFits, checkDataFits, checkSameLabel } from '../../token/devices/limits.js';
import { askForOfficer, importCertificates } from '../../token/edit/import-certificates.js';
import { loginAsOfficer } from '../../token/pins/officer.js';
import { companionsOf } from '../../token/public-keys.js';
import type { CertificateEntry, DataEntry } from '../model.js';
import type { Step } from './step.js';
import type { Target } from './target.js';

export async function storedCertificateSteps(target: Target, entry: CertificateEntry): Promise<Step[]> {
  const { label, file, authId, trusted } = entry;
  // The file of a CA that this very profile creates is not there yet.
  const planned = /(?:^|[\\/])(?:ca|chain)\.pem$/.test(file) ? target.plannedIssuer(dirname(file)) : undefined;
  const certificates: Certificate[] = planned ? [planned.certificate] : readCertificates(file);
  for (const device of target.devices) {
    for (const certificate of certificates) checkCertificateFits(device, certificate.der, entry);
    const owner = target.profile.keys.find(({ label: name, authority }) => {
      const key = target.plannedKeys.get(name);
      return (
        (authority && planned && target.plannedIssuer(authority.dir) === planned) ??
        (key && certificates[0] && certifies(certificates[0], key))
      );
    });
    if (owner) checkSameLabel(device, owner.label, label);
  }
  const token = target.existing(authId);
  await token?.login();
  const isWanted = ({ der }: Certificate): boolean => certificates.some((wanted) => wanted.der.equals(der));
  const outdated = (): ReturnType<typeof listCertificates> =>
    (token ? listCertificates(token, { label }) : []).filter(
      (stored) => !isWanted(stored.certificate) && token && companionsOf(token, stored, 'private-key').length === 0,
    );
  const [old] = outdated();
  const changes =
    token && !planned ? await importCertificates(token, certificates, { ...entry, dryRun: true }) : undefined;
  if (!old && changes?.every(({ action }) => action === 'keep')) return [];
  const what =
    certificates.length > 1 ? counted(certificates.length, 'certificate') : formatName(certificates[0]?.subject ?? []);
  const replaces = old ? `, in place of ${formatName(old.certificate.subject)}` : '';
  return [
    {
      action: old ? 'replace' : 'create',
      object: 'certificate',
      label,
      summary: `store ${trusted ? 'trusted ' : ''}certificate ${quoted(label)} from ${file}: ${what}${replaces}`,
      destroys: old !== undefined,
      async prepare() {
        if (!trusted || !token) return;
        await askForOfficer(token);
        await loginAsOfficer(token);
        token.logout();
      },
      async run() {
        await importCertificates(target.open(authId), readCertificates(file), entry);
        await token?.login();
        for (const { handle } of outdated()) token?.session.destroy(handle);
      },
    },
  ];
}

export async function dataSteps(target: Target, entry: DataEntry): Promise<Step[]> {
  const { label, file, authId } = entry;
  const value = file === undefined ? Buffer.from(entry.text ?? '') : readInput(file).bytes;
  const options = { ...entry, value, replace: true };
  checkCanStoreData(options);
  for (const device of target.devices) checkDataFits(device, value);
  const token = target.existing(authId);
  const [change] = token ? await putData(token, { ...options, dryRun: true }) : [];
  if (change?.action === 'keep') return [];
  const destroys = change?.action === 'replace';
  const what = `${entry.private ? 'private ' : ''}data ${quoted(label)}${file === undefined ? '' : ` from ${file}`}`;
  return [
    {
      action: destroys ? 'replace' : 'create',
      object: 'data',
      label,
      summary: `store ${what}, ${counted(value.length, 'byte')}${destroys ? ', in place of what it holds now' : ''}`,
      destroys,
      run: () => putData(target.open(authId), options),
    },
  ];
}
