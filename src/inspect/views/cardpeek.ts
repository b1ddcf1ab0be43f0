/** Cardpeek's file format, version 0.8. */
import sax from 'sax';
import { TokensmithError } from '../../errors.js';
import { markup, type Markup } from '../../formats/markup.js';
import { NODE_KINDS, treeBudget, type TreeNode } from '../tree.js';

export function cardpeekXml(nodes: readonly TreeNode[]): string {
  const write = ({ kind, label, id, raw, value, children = [] }: TreeNode, indent: string): Markup => {
    const texts = Object.entries({ classname: kind, label, id, size: raw && String(raw.length / 2), alt: value });
    return markup`${indent}<node>
${texts.map(([name, text]) => text !== undefined && markup`${indent}  <attr name="${name}">${text}</attr>\n`)}${
      raw !== undefined && markup`${indent}  <attr name="val" encoding="bytes">8:${raw}</attr>\n`
    }${children.map((child) => write(child, `${indent}  `))}${indent}</node>\n`;
  };
  return String(
    markup`<?xml version="1.0" encoding="UTF-8"?>\n<cardpeek>\n  <version>0.8</version>\n${nodes.map((node) => write(node, '  '))}</cardpeek>\n`,
  );
}

function setAttribute(node: TreeNode, name: string, text: string): void {
  if (name === 'classname') node.kind = NODE_KINDS.find((kind) => kind === text) ?? 'item';
  if (name === 'label' || name === 'id') node[name] = text;
  if (name === 'alt') node.value = text;
  if (name !== 'val') return;
  // Besides bytes, Cardpeek has strings of half bytes and of bits.
  const [, width, digits = ''] = /^([148]):([0-9a-f]*)$/i.exec(text.trim()) ?? [];
  if (width === '8') node.raw = digits.toUpperCase();
  else node.value ??= width === undefined ? text : `${digits}${width === '1' ? ' (bits)' : ''}`;
}

/** No entity but XML's own five is ever expanded. */
export function parseCardpeekXml(xml: string): TreeNode[] {
  const parser = sax.parser(true);
  const spend = treeBudget();
  const top: TreeNode[] = [];
  const open: TreeNode[] = [];
  let attribute: { name: string; text: string } | undefined;
  let root: string | undefined;
  parser.onerror = ({ message }): never => {
    throw new TokensmithError(
      'INVALID_INPUT',
      `line ${parser.line + 1}: the XML is damaged: ${message.split('\n')[0] ?? ''}`,
    );
  };
  parser.onopentag = ({ name, attributes }): void => {
    if ((root ??= name) !== 'cardpeek') throw new TokensmithError('WRONG_FILE_KIND', "this XML is not Cardpeek's");
    if (name === 'attr')
      attribute = { name: typeof attributes['name'] === 'string' ? attributes['name'] : '', text: '' };
    if (name !== 'node') return;
    spend(open.length + 1);
    const [node, parent] = [{ kind: 'item', label: '' } satisfies TreeNode, open.at(-1)];
    (parent ? (parent.children ??= []) : top).push(node);
    open.push(node);
  };
  parser.ontext = parser.oncdata = (text): void => {
    if (attribute) attribute.text += text;
  };
  parser.onclosetag = (name): void => {
    const node = open.at(-1);
    if (name === 'attr' && node && attribute) setAttribute(node, attribute.name, attribute.text);
    if (name === 'node') open.pop();
    attribute = undefined;
  };
  parser.write(xml).close();
  return top;
}
