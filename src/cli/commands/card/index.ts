import type { Group } from '../../command.js';

export default {
  commands: {
    readers: ['List the card readers', () => import('./readers.js')],
    wait: ['Wait for a card to be inserted or removed', () => import('./wait.js')],
    analyze: ['Find the applications on a card, and show what they hold', () => import('./analyze.js')],
    view: ["Show or convert a saved analysis, or a file of Cardpeek's", () => import('./view.js')],
    explore: ['Read and write the files of a card, by hand or from a script', () => import('./explore.js')],
    atr: ['Decode an answer to reset', () => import('./atr.js')],
    tlv: ['Decode BER-TLV', () => import('./tlv.js')],
  },
} satisfies Group;
