import { expect, test } from 'vitest';
import { markup } from '../../src/formats/markup.js';

test('values stay text between tags and in attributes', () => {
  const name = `"'><script>&amp;`;
  const escaped = '&quot;&#39;&gt;&lt;script&gt;&amp;amp;';
  expect(String(markup`<b title="${name}">${name}</b>`)).toBe(`<b title="${escaped}">${escaped}</b>`);
});

test('templates nest, lists are joined, and conditions leave nothing', () => {
  const items = ['<', 0].map((item) => markup`<li>${item}</li>`);
  expect(String(markup`<ul>${items}${false}${undefined}</ul>`)).toBe('<ul><li>&lt;</li><li>0</li></ul>');
});

test('an object cannot pass itself off as markup', () => {
  expect(String(markup`${{ toString: () => '<i>' }}`)).toBe('&lt;i&gt;');
});

test('what XML cannot hold, or what reorders text, is made visible', () => {
  expect(String(markup`${'\0\x1b\u202e\ud800\uffff\n😀'}`)).toBe('\\x00\\x1b\\u202e\ufffd\ufffd&#10;😀');
});
