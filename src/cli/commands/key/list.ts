import { describeKey, listKeys, type TokenKey } from '../../../token/keys.js';
import { mapPins } from '../../../token/pins/members.js';
import { type Token, withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { tokenAccess, tokenOptions } from '../../options.js';
import { table } from '../../output.js';

/** An OpenPGP card shows its keys in two slots, which have the same PIN. */
async function keysOfEverySlot(token: Token): Promise<TokenKey[]> {
  const own = await listKeys(token);
  if (!token.device.authIdOfKey) return own;
  const pin = await token.secret('pin');
  return (
    await mapPins(
      token,
      (member) => listKeys(member),
      () => ({ pin }),
    )
  ).flat();
}

export default defineCommand({
  options: tokenOptions,
  examples: ['key list --token root'],
  async run(args, context) {
    const keys = (await withToken(tokenAccess(args, context), keysOfEverySlot)).map(describeKey);
    if (keys.length === 0) context.note('The token has no keys.');
    const rows = keys.map(({ label, type, id, usage, extractable, uri }) => [
      label,
      type,
      id,
      usage.join(','),
      extractable ? 'yes' : 'no',
      uri,
    ]);
    return {
      json: keys,
      text: rows.length > 0 ? table(rows, ['LABEL', 'TYPE', 'ID', 'USAGE', 'EXTRACTABLE', 'URI']) : [],
    };
  },
});
