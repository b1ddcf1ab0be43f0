import { quoted } from '../formats/text.js';
import { type ChangeOptions, confirmDestruction } from '../interaction.js';
import { readPublicContents } from './contents.js';
import type { TokenInfo } from './slots.js';
import { type Token, type TokenOptions, withToken } from './token.js';

export interface EraseResult {
  token: TokenInfo;
  /** What was on it, one line each. */
  contents: string[];
  /** The token itself is gone, as on SoftHSM2. Otherwise it is empty, and waits for `initToken`. */
  removed: boolean;
}

/** Destroys everything on a token, after showing what that is and getting a yes. Needs the SO PIN. */
export function eraseToken(options: TokenOptions & ChangeOptions): Promise<EraseResult> {
  return withToken(options, async (token) => {
    const { info } = token;
    const contents = listContents(token);
    if (options.dryRun) return { token: info, contents, removed: false };
    const lines = [...contents, 'any private keys and private data'].map((line) => `\n  ${line}`);
    await confirmDestruction(
      options,
      `Erasing ${token.name} (${token.device.title}, serial ${info.serial}) destroys for good:${lines.join('')}`,
    );
    return { token: info, contents, ...(await token.device.erase(token)) };
  });
}

/** No login: a token is often erased because its PIN is lost, and a try must not be spent on a listing. */
function listContents(token: Token): string[] {
  const { publicKeys, certificates, data } = readPublicContents(token);
  return [
    ...publicKeys.map(({ label, type }) => `key ${quoted(label)} (${type})`),
    ...certificates.map(
      ({ label, subject, authority }) =>
        `${authority ? 'CA certificate' : 'certificate'} ${quoted(label)} (${subject})`,
    ),
    ...data.map(({ label }) => `data ${quoted(label)}`),
  ];
}
