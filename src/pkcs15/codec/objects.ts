/** The entries of the directory files: PKCS#15 v1.1, sections 6.1 to 6.8. */
import { Tag } from '../../formats/tlv.js';
import * as model from '../model.js';
import {
  boolean,
  choice,
  type Codec,
  enumerated,
  flags,
  integer,
  listOf,
  type Members,
  octets,
  oid,
  opaque,
  structure,
  text,
} from './schema.js';
import { filePath, objectValue, unparsedValue } from './values.js';

type Untyped<T> = Omit<T, 'type'>;

const accessRule = structure<model.AccessRule>([
  ['modes', flags(model.ACCESS_MODES)],
  ['authId', octets(), 'optional'],
]);

const COMMON = {
  tag: Tag.sequence,
  members: [
    ['label', text(), 'optional'],
    ['flags', flags(model.OBJECT_FLAGS), { default: [] as model.CommonObject['flags'] }],
    ['authId', octets(), 'optional'],
    ['userConsent', integer(), 'optional'],
    ['accessRules', listOf(accessRule), 'optional'],
  ],
} as const;

const COMMON_KEY = {
  tag: Tag.sequence,
  members: [
    ['id', octets()],
    ['usage', flags(model.USAGE_FLAGS)],
    ['native', boolean, { default: true }],
    ['access', flags(model.ACCESS_FLAGS), 'optional'],
    ['reference', integer(), 'optional'],
    ['algorithms', listOf(integer(), 0xa1), 'optional'],
  ],
} as const;

const SUBCLASS = 0xa0;
const TYPE = 0xa1;

/** The first type of each class is a plain SEQUENCE, and the others are [0], [1] and so on. */
function tagOfType(position: number): number {
  return position === 0 ? Tag.sequence : 0xa0 + position - 1;
}

function typeAttributes<T>(members: Members<T>): Members<T>[number] {
  return { tag: TYPE, members: [{ tag: Tag.sequence, members }] };
}

const pin = structure<Untyped<model.PinObject>>([
  COMMON,
  { tag: Tag.sequence, members: [['id', octets()]] },
  typeAttributes<Untyped<model.PinObject>>([
    ['pinFlags', flags(model.PIN_FLAGS)],
    ['encoding', enumerated(model.PIN_ENCODINGS)],
    ['minLength', integer()],
    ['storedLength', integer()],
    ['maxLength', integer(), 'optional'],
    ['reference', integer(0x80), { default: 0 }],
    ['padding', octets(), 'optional'],
    ['lastChange', text(Tag.generalizedTime), 'optional'],
    ['path', filePath(), 'optional'],
  ]),
]);

export const authObject: Codec<model.AuthObject> = choice('type', model.AUTH_TYPES, (type, position) =>
  type === 'pin'
    ? pin
    : structure<Untyped<model.OtherAuthObject>>(
        [COMMON, { tag: Tag.sequence, members: [['id', octets()]] }, ['attributes', octets(TYPE)]],
        tagOfType(position),
      ),
);

/** For a private EC key, `bits` stands where the standard has a reference. OpenSC writes it so, and needs it to sign. */
export const keyObject: Codec<model.AsymmetricKeyObject> = choice('type', model.KEY_PAIR_TYPES, (type, position) =>
  structure<Untyped<model.AsymmetricKeyObject>>(
    [
      COMMON,
      COMMON_KEY,
      {
        tag: SUBCLASS,
        optional: true,
        members: [
          {
            tag: Tag.sequence,
            optional: true,
            members: [['subject', opaque((tag) => tag === Tag.sequence), 'optional']],
          },
        ],
      },
      typeAttributes<Untyped<model.AsymmetricKeyObject>>([
        ['value', objectValue],
        ...(type === 'rsa' || type === 'ec' ? ([['bits', integer(), 'optional']] as const) : []),
        ...(type === 'ec'
          ? ([{ tag: Tag.sequence, optional: true, members: [['curve', oid, 'optional']] }] as const)
          : []),
      ]),
    ],
    tagOfType(position),
  ),
);

export const secretKeyObject: Codec<model.SecretKeyObject> = choice('type', model.SECRET_KEY_TYPES, (_, position) =>
  structure<Untyped<model.SecretKeyObject>>(
    [
      COMMON,
      COMMON_KEY,
      {
        tag: SUBCLASS,
        optional: true,
        members: [{ tag: Tag.sequence, optional: true, members: [['bits', integer(), 'optional']] }],
      },
      typeAttributes<Untyped<model.SecretKeyObject>>([['value', objectValue]]),
    ],
    tagOfType(position),
  ),
);

export const certificateObject: Codec<model.CertificateObject> = choice(
  'type',
  model.CERTIFICATE_TYPES,
  (_, position) =>
    structure<Untyped<model.CertificateObject>>(
      [
        COMMON,
        {
          tag: Tag.sequence,
          members: [
            ['id', octets()],
            ['authority', boolean, { default: false }],
          ],
        },
        typeAttributes<Untyped<model.CertificateObject>>([['value', objectValue]]),
      ],
      tagOfType(position),
    ),
);

export const dataObject: Codec<model.DataObject> = choice('type', model.DATA_TYPES, (type, position) =>
  structure<Untyped<model.DataObject>>(
    [
      COMMON,
      {
        tag: Tag.sequence,
        members: [
          ['application', text(), 'optional'],
          ['oid', oid, 'optional'],
        ],
      },
      { tag: TYPE, members: [['value', type === 'oid' ? unparsedValue : objectValue]] },
    ],
    tagOfType(position),
  ),
);
