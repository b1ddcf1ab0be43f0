import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Apdu, hexNumber } from '../card/apdu.js';
import type { CardChannel } from '../card/channel.js';
import { isTokensmithError, messageOf, TokensmithError } from '../errors.js';
import { quoted, suggestion } from '../formats/text.js';
import { unlessMalformed } from '../formats/tlv.js';
import type { Interaction } from '../interaction.js';
import { type Analyzer, orNote } from './analyzers/analyzer.js';
import { emv } from './analyzers/emv.js';
import { gsm } from './analyzers/gsm.js';
import { iso7816 } from './analyzers/iso7816.js';
import { openPgp } from './analyzers/openpgp.js';
import { piv } from './analyzers/piv.js';
import { pkcs15 } from './analyzers/pkcs15.js';
import { smartCardHsm } from './analyzers/smartcard-hsm.js';
import { decodeAtr } from './atr/atr.js';
import { contentOf } from './tlv-tree.js';
import { item, note, type TreeNode } from './tree.js';
import { checkedNodes } from './views/saved.js';

export interface AnalyzeOptions extends Interaction {
  /** Beside the built-in ones. */
  analyzers?: readonly Analyzer[] | undefined;
  /** Run only those with these names. */
  only?: readonly string[] | undefined;
  showCardNumbers?: boolean | undefined;
  /** It needs `only` with a single name, so that it cannot reach an application that it is not for. */
  pin?: string | undefined;
}

const BUILT_IN_ANALYZERS: readonly Analyzer[] = [iso7816, pkcs15, smartCardHsm, openPgp, piv, emv, gsm];

/** SELECT, READ BINARY, READ RECORD, GET DATA, GET RESPONSE, and the SmartCard-HSM's list of files. */
const READING = [0xa4, 0xb0, 0xb1, 0xb2, 0xb3, 0xca, 0xcb, 0xc0, 0x58];
/** Without data, VERIFY and the SmartCard-HSM's DKEK command only ask for a state. */
const ASKING = [0x20, 0x52];
const MAX_COMMANDS = 20_000;

function readOnly(card: CardChannel, mayVerify: boolean): CardChannel {
  let [count, verifications] = [0, mayVerify ? 1 : 0];
  const isAllowed = ({ ins, p1, data }: Apdu): boolean =>
    READING.includes(ins) ||
    (ASKING.includes(ins) && p1 === 0 && !data?.length) ||
    (ins === 0x20 && verifications-- > 0);
  return {
    reader: card.reader,
    atr: card.atr,
    async send(apdu) {
      if (++count > MAX_COMMANDS)
        throw new TokensmithError('LIMIT_EXCEEDED', `The analysis took more than ${MAX_COMMANDS} commands`);
      if (!isAllowed(apdu))
        throw new TokensmithError(
          'NOT_SUPPORTED',
          `An analyzer only reads, so instruction ${hexNumber(apdu.ins, 2)} was not sent`,
        );
      return card.send(apdu);
    },
  };
}

/** Finds the applications on a card, and returns one tree of their raw and interpreted values. */
export async function analyzeCard(card: CardChannel, options: AnalyzeOptions = {}): Promise<TreeNode> {
  const { only = [], pin, showCardNumbers = false, onProgress } = options;
  const all = [...BUILT_IN_ANALYZERS, ...(options.analyzers ?? [])];
  const names = all.map(({ name }) => name);
  const unknown = only.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new TokensmithError('USAGE', `There is no analyzer ${quoted(unknown)}`, { hint: suggestion(unknown, names) });
  if (pin !== undefined && only.length !== 1)
    throw new TokensmithError('USAGE', 'A PIN needs --only with the one analyzer that it is for');
  const chosen = all.filter(({ name }) => only.length === 0 || only.includes(name));
  const children = [unlessMalformed(() => decodeAtr(card.atr)) ?? item('Answer to reset', undefined, card.atr)];
  for (const [done, analyzer] of chosen.entries()) {
    onProgress?.({ activity: 'Analyzing', done, total: chosen.length });
    const run = async (): Promise<TreeNode[]> => {
      try {
        return checkedNodes(
          await analyzer.analyze(readOnly(card, pin !== undefined), { pin, showCardNumbers, contentOf }),
        );
      } catch (error) {
        if (isTokensmithError(error)) throw error;
        return [note(analyzer.name, `The analyzer failed: ${messageOf(error)}`)];
      }
    };
    children.push(...(await orNote(analyzer.name, run)));
  }
  return { kind: 'card', label: 'Card', value: card.reader, children };
}

/** Runs the module's code, with all the rights of this program. */
export async function loadAnalyzer(path: string): Promise<Analyzer> {
  const hint = 'Its default export must be { name, analyze(card, context) }.';
  let analyzer: Partial<Analyzer> | undefined;
  try {
    const url = pathToFileURL(resolve(path)).href;
    analyzer = ((await (globalThis.importFromBundle?.(url) ?? import(url))) as { default?: Partial<Analyzer> }).default;
  } catch (cause) {
    throw new TokensmithError('INVALID_INPUT', `${path} cannot be loaded: ${messageOf(cause)}`, { hint, cause });
  }
  if (typeof analyzer?.name === 'string' && typeof analyzer.analyze === 'function') return analyzer as Analyzer;
  throw new TokensmithError('INVALID_INPUT', `${path} is not an analyzer`, { hint });
}

declare global {
  /** Set by scripts/bundle.js, because the bundled command cannot call import() by itself. */
  var importFromBundle: ((url: string) => Promise<unknown>) | undefined;
}
