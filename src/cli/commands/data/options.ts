import type { OptionSpecs } from '../../command.js';

export const dataOptions = {
  label: { type: 'string', value: 'LABEL', describe: 'The name of the data object' },
  application: { type: 'string', value: 'NAME', describe: 'The application that it belongs to' },
  oid: { type: 'string', value: 'OID', describe: 'The identifier of its kind' },
} as const satisfies OptionSpecs;
