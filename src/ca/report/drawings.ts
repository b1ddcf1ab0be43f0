import { markup, type Markup } from '../../formats/markup.js';

export interface Node {
  depth: number;
  title: string;
  detail: string;
  /** A class of the style sheet. */
  kind: 'own' | 'other' | 'revoked';
}

export interface Span {
  title: string;
  start: Date;
  end: Date;
  kind: Node['kind'];
}

const WIDTH = 720;

function clipped(text: string, length: number): string {
  const characters = Array.from(text);
  return characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : text;
}

/** Each node hangs from the nearest one above it that is less deep. */
export function drawHierarchy(nodes: readonly Node[]): Markup {
  const [rowHeight, indent] = [54, 36];
  const boxes = nodes.map(({ depth, title, detail, kind }, row) => {
    const [x, y] = [1 + depth * indent, 1 + row * rowHeight];
    const parent = nodes.slice(0, row).findLastIndex((other) => other.depth < depth);
    const link =
      parent >= 0 && markup`<path class="link" d="M${x - indent / 2} ${parent * rowHeight + 45}V${y + 22}H${x}"/>`;
    return markup`${link}<rect class="${kind}" x="${x}" y="${y}" width="${WIDTH - x - 1}" height="44" rx="6"/>
<text class="strong" x="${x + 12}" y="${y + 18}">${clipped(title, 76 - depth * 4)}</text><text x="${x + 12}" y="${y + 35}">${detail}</text>`;
  });
  return markup`<svg viewBox="0 0 ${WIDTH} ${nodes.length * rowHeight}" role="img" aria-label="Hierarchy">${boxes}</svg>`;
}

export function drawTimeline(spans: readonly Span[], now: Date): Markup {
  const [rowHeight, left, right] = [24, 230, 84];
  const first = Math.min(now.getTime(), ...spans.map(({ start }) => start.getTime()));
  const last = Math.max(now.getTime() + 1, ...spans.map(({ end }) => end.getTime()));
  const xOf = (date: Date): number =>
    Math.round(left + ((date.getTime() - first) / (last - first)) * (WIDTH - left - right));
  const height = spans.length * rowHeight + 22;
  const bars = spans.map(({ title, start, end, kind }, row) => {
    const y = row * rowHeight + 20;
    return markup`<text x="0" y="${y + 13}">${clipped(title, 30)}</text>
<rect class="${kind}" x="${xOf(start)}" y="${y}" width="${Math.max(2, xOf(end) - xOf(start))}" height="16" rx="2"/>
<text x="${xOf(end) + 8}" y="${y + 13}">${end.toISOString().slice(0, 10)}</text>`;
  });
  return markup`<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="Timeline of expiries">${bars}
<path class="today" d="M${xOf(now)} 14V${height}"/><text x="${xOf(now)}" y="10" text-anchor="middle">today</text></svg>`;
}
