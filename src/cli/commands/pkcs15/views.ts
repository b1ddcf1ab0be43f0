import { quoted } from '../../../formats/text.js';
import type { CommonKey, CommonObject, ObjectValue, Pkcs15Structure } from '../../../pkcs15/model.js';
import { formatPath } from '../../../pkcs15/paths.js';
import { indented, table } from '../../output.js';

type Fields = Record<string, string | number | readonly string[] | undefined>;

function block(title: string, fields: Fields): string[] {
  const rows = Object.entries(fields).map(([name, value = '']) => [
    name,
    typeof value === 'object' ? value.join(', ') : String(value),
  ]);
  return ['', title, ...indented(table(rows.filter(([, value]) => value !== '')))];
}

function placeOf(value: ObjectValue): string {
  if ('path' in value) return formatPath(value);
  return 'direct' in value ? `in the directory, ${value.direct.length / 2} bytes` : 'elsewhere';
}

function objectBlock(kind: string, object: CommonObject, fields: Fields): string[] {
  const common = { Flags: object.flags, 'Auth ID': object.authId, 'User consent': object.userConsent };
  return block(`${kind} ${quoted(object.label ?? '')}`, { ...fields, ...common });
}

function keyBlock(kind: string, key: CommonKey & { type: string }): string[] {
  const { id, type, bits, usage, access, reference, value } = key;
  return objectBlock(kind, key, {
    ID: id,
    Type: type,
    Bits: bits,
    Usage: usage,
    Access: access,
    Reference: reference,
    Path: placeOf(value),
  });
}

export function structureLines(structure: Pkcs15Structure): string[] {
  const { label = '', serial, manufacturer, flags, lastUpdate } = structure.tokenInfo;
  const applications = structure.applications.map(
    ({ aid, path }) => `${aid}${path ? ` in ${formatPath({ path })}` : ''}`,
  );
  return [
    ...block(`PKCS#15 card ${quoted(label)}`, {
      Serial: serial,
      Manufacturer: manufacturer,
      Flags: flags,
      'Last update': lastUpdate,
      Applications: applications,
    }).slice(1),
    ...structure.authObjects.flatMap((pin) =>
      pin.type === 'pin'
        ? objectBlock('PIN', pin, {
            ID: pin.id,
            Kind: pin.pinFlags,
            Form: `${pin.minLength} to ${pin.maxLength ?? pin.storedLength}, ${pin.encoding}`,
            Reference: pin.reference,
          })
        : objectBlock('Authentication object', pin, { ID: pin.id, Type: pin.type }),
    ),
    ...structure.privateKeys.flatMap((key) => keyBlock('Private key', key)),
    ...structure.publicKeys.flatMap((key) => keyBlock('Public key', key)),
    ...structure.secretKeys.flatMap((key) => keyBlock('Secret key', key)),
    ...structure.certificates.flatMap((each) =>
      objectBlock('Certificate', each, {
        ID: each.id,
        Type: each.type,
        Authority: each.authority ? 'yes' : 'no',
        Path: placeOf(each.value),
      }),
    ),
    ...structure.dataObjects.flatMap((data) =>
      objectBlock('Data', data, { Application: data.application, OID: data.oid, Path: placeOf(data.value) }),
    ),
  ];
}
