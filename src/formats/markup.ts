import { printable } from './text.js';

/** HTML, XML or SVG in which everything from outside is already escaped. `String()` gives its source. */
class Markup {
  readonly #source: string;

  constructor(source: string) {
    this.#source = source;
  }

  toString(): string {
    return this.#source;
  }
}

export type { Markup };

/** `false` and `undefined` leave nothing, so that a condition can stand in a template. */
export type MarkupValue = Markup | string | number | false | undefined | readonly MarkupValue[];

const REFERENCES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
  '\t': '&#9;',
  '\n': '&#10;',
};

/**
 * A template whose values stay text, between tags and in quoted attributes. Only its own results are taken as markup.
 * Escaping cannot make a value safe inside a script, a style sheet, a URL or a tag's name: put none there.
 */
export function markup(literals: TemplateStringsArray, ...values: MarkupValue[]): Markup {
  return new Markup(literals.map((literal, index) => literal + render(values[index])).join(''));
}

function render(value: MarkupValue): string {
  if (value === undefined || value === false) return '';
  if (value instanceof Markup) return value.toString();
  if (Array.isArray(value)) return value.map(render).join('');
  // XML has no way at all to write most control characters, half a surrogate pair, U+FFFE or U+FFFF.
  return String(value)
    .replace(/[\p{Cs}\uFFFE\uFFFF]/gu, '\uFFFD')
    .replace(/[&<>"'\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, (special) => REFERENCES[special] ?? printable(special));
}
