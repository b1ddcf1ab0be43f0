import { createHash } from 'node:crypto';
import { markup, type Markup } from '../../formats/markup.js';
import type { TreeNode } from '../tree.js';

const STYLE = markup`
:root { color-scheme: light dark } body { font: 14px/1.5 system-ui, sans-serif; margin: 0 }
header { position: sticky; top: 0; display: flex; flex-wrap: wrap; gap: .5rem; align-items: center; padding: .6rem 1rem; background: Canvas; border-bottom: 1px solid #8885 }
input, button { font: inherit; padding: .25rem .6rem } input[type=search] { flex: 1; min-width: 10rem } main { padding: .6rem 1rem }
.node .node { margin-left: .35rem; padding-left: 1rem; border-left: 1px solid #8884 } summary { cursor: pointer } div.node > .line { padding-left: 1.05em }
.line { overflow-wrap: anywhere } .id, .raw { font: 12px ui-monospace, monospace } .id { background: #8882; border-radius: 3px; padding: 0 .3em }
.raw { opacity: .7 } .explained { display: none } body:has(#bytes:checked) .explained { display: block }
.value { color: light-dark(#0b57d0, #8ab4f8) } .card > .line, .application > .line { font-weight: 600 } .note > .line { color: light-dark(#a40e26, #ff9a9a) }
.match > .line { background: #f5c51840 }`;

const SCRIPT = markup`
const nodes = Array.from(document.querySelectorAll('.node'));
const fold = (open) => document.querySelectorAll('details').forEach((node) => { node.open = open || !node.parentElement.closest('details'); });
document.getElementById('open').onclick = () => fold(true);
document.getElementById('fold').onclick = () => fold(false);
document.getElementById('search').oninput = ({ target }) => {
  const text = target.value.trim().toLowerCase();
  const matches = nodes.filter((node) => node.classList.toggle('match', text !== '' && node.firstElementChild.textContent.toLowerCase().includes(text)));
  for (const node of nodes) node.hidden = text !== '' && !node.closest('.match');
  for (const match of matches) {
    for (let node = match.parentElement.closest('.node'); node; node = node.parentElement.closest('.node')) Object.assign(node, { hidden: false, open: true });
  }
  document.getElementById('count').textContent = text && matches.length + ' found';
};`;

function write({ kind, label, id, raw, value, children = [] }: TreeNode): Markup {
  const isExplained = Boolean(value) || children.length > 0;
  const line = markup`${id !== undefined && markup`<span class="id">${id}</span> `}${label}${Boolean(value) && markup`: <span class="value">${value}</span>`}${
    Boolean(raw) && markup` <span class="raw${isExplained && ' explained'}">${raw}</span>`
  }`;
  if (children.length === 0) return markup`<div class="node ${kind}"><div class="line">${line}</div></div>\n`;
  return markup`<details class="node ${kind}" open><summary class="line">${line}</summary>\n${children.map(write)}</details>\n`;
}

/** A page that folds and searches. It loads nothing, and its policy lets only its own script run. */
export function treeHtml(nodes: readonly TreeNode[]): string {
  const scriptHash = createHash('sha256').update(String(SCRIPT)).digest('base64');
  return String(markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<title>Card contents</title><style>${STYLE}</style></head><body>
<header><input id="search" type="search" placeholder="Search names, values and bytes" aria-label="Search"><span id="count" role="status"></span>
<button id="open">Open all</button><button id="fold">Fold all</button><label><input id="bytes" type="checkbox"> All bytes</label></header>
<main>${nodes.map(write)}</main><script>${SCRIPT}</script></body></html>
`);
}
