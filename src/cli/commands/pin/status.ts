import { listPins } from '../../../token/pins/status.js';
import { readRecord } from '../../../token/record/store.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { tokenAccess, tokenOptions } from '../../options.js';
import { pinTable } from './views.js';

export default defineCommand({
  description: 'It needs no PIN and spends no try.',
  options: tokenOptions,
  examples: ['pin status --token alice'],
  run: (args, context) =>
    withToken(tokenAccess(args, context), (token) => {
      const pins = listPins(token);
      const { enforcesRetryLimits, title } = token.device;
      if (readRecord(token).soPinChanging) {
        context.warn('A change of the SO PIN was interrupted. Run it again with the same old and new SO PIN.');
      }
      const remark = enforcesRetryLimits ? [] : ['', `Retry limits are not enforced: ${title} never locks a PIN.`];
      return {
        json: { token: token.info.label, pinPad: token.info.pinPad, retryLimitsEnforced: enforcesRetryLimits, pins },
        text: [...pinTable(pins), ...remark],
      };
    }),
});
