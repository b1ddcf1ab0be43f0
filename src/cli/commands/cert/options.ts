import type { ObjectSelector } from '../../../token/objects.js';
import type { OptionSpecs, OptionValues } from '../../command.js';
import { keySelector } from '../../options.js';

export const certificateOptions = {
  label: { type: 'string', value: 'LABEL', describe: 'The certificate' },
  key: { type: 'string', value: 'LABEL|URI', describe: 'The same as --label: a certificate is named after its key' },
  id: { type: 'string', value: 'HEX', describe: 'The certificate, by its ID' },
} as const satisfies OptionSpecs;

export function certificateSelector({ label, key, id }: OptionValues<typeof certificateOptions>): ObjectSelector {
  return keySelector({ key: label ?? key, id });
}
