import type { CardChannel } from '../../card/channel.js';
import { statusOf } from '../../card/status.js';
import { isTokensmithError } from '../../errors.js';
import { contentOf } from '../tlv-tree.js';
import { note, type TreeNode } from '../tree.js';

export interface AnalyzerContext {
  /** Do not mask the numbers of payment cards. */
  showCardNumbers: boolean;
  /** The PIN, only if the user gave one for this analyzer. The card then takes one VERIFY. */
  pin: string | undefined;
  /** Bytes that may be BER-TLV, as the fields of a node. */
  contentOf: typeof contentOf;
}

/** Looks for one kind of application. A module of your own has one as its default export. */
export interface Analyzer {
  name: string;
  /** `card` refuses every command that could change it. Returns nothing if the application is not there. */
  analyze(card: CardChannel, context: AnalyzerContext): Promise<TreeNode[]>;
}

/** What a card refuses, or holds in a damaged form, becomes a note. A reader that fails ends the analysis. */
export async function orNote(label: string, read: () => Promise<TreeNode[]>): Promise<TreeNode[]> {
  try {
    return await read();
  } catch (error) {
    const isAboutContent =
      isTokensmithError(error) && (statusOf(error) !== undefined || isDamage(error.code) || error.cause !== undefined);
    if (!isAboutContent) throw error;
    return [note(label, error.message)];
  }
}

function isDamage(code: string): boolean {
  return ['INVALID_INPUT', 'LIMIT_EXCEEDED', 'UNSUPPORTED_ALGORITHM', 'NOT_SUPPORTED'].includes(code);
}
