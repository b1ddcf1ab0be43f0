// Every `sh` block of a page is run, in one shell. A `console` block needs what a test lacks, and is only parsed.
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseArguments } from '../src/cli/parse.js';
import * as library from '../src/index.js';
import { cardRig, describeWithReaders } from './support/card-rig.js';
import { allCommands } from './support/commands.js';
import { VirtualHsm } from './support/virtual-hsm.js';
import { COMMAND, PIN, ROOT, SO_PIN, succeeded, words, workspace } from './support/workspace.js';

const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocksOf = (page, kind) =>
  Array.from(textOf(page).matchAll(new RegExp(`^\`\`\`(?:${kind})\n([^]*?)^\`\`\``, 'gm')), ([, text]) => text);

/** A workspace with the files that a page shows, and the command line that runs its blocks. */
function prepare(page) {
  const space = workspace();
  for (const text of blocksOf(page, 'yaml|js')) {
    const name = /^(?:#|\/\/) (\S+\.\w+)\n/.exec(text)?.[1];
    if (name) space.write(name, text);
  }
  for (const name of ['bin', 'node_modules']) mkdirSync(space.path(name));
  symlinkSync(COMMAND, space.path('bin/tokensmith'));
  symlinkSync(ROOT, space.path('node_modules/tokensmith'));
  const secrets = { PIN, SO_PIN, CA_PIN: PIN, PASSPHRASE: 'long enough', TOKENSMITH_SO_PIN: SO_PIN };
  Object.assign(space.env, secrets, { PATH: `${space.path('bin')}:${space.env.PATH}` });
  return { space, script: ['bash', '-e', '-c', blocksOf(page, 'sh').join('')] };
}

const runnable = PAGES.filter((page) => blocksOf(page, 'sh').length > 0 && page !== 'docs/nitrokey.md');

it.each(runnable)('the commands of %s work', (page) => {
  const { space, script } = prepare(page);
  if (page === 'docs/openssl-ca.md') {
    space.write('demoCA/index.txt', 'V\t491231235959Z\t\t01\tunknown\t/CN=a\n');
    mkdirSync(space.path('demoCA/private'));
    space.tool(
      'openssl req -x509 -nodes -newkey ed25519 -subj /CN=Old -keyout demoCA/private/cakey.pem -out demoCA/cacert.pem',
    );
  }
  const withoutDates = (text) => text.replace(/\d{4}-\d\d-\d\d/g, '');
  const { status, stdout, stderr } = space.attempt(script);
  expect(status, stderr).toBe(0);
  if (page === 'README.md') expect(withoutDates(stdout)).toContain(withoutDates(blocksOf(page, 'text')[0]));
});

describeWithReaders('docs/nitrokey.md', () => {
  it('leaves the root on both cards', async () => {
    const { space, script } = prepare('docs/nitrokey.md');
    const rig = await cardRig(space);
    const cards = [await rig.insert(new VirtualHsm('DENK0100001')), await rig.insert(new VirtualHsm('DENK0100002'), 1)];
    expect(succeeded(await rig.attempt(script), 'The page').stderr).toContain('verify OK');
    expect(cards[1].keys.get(1).d).toEqual(cards[0].keys.get(1).d);
  });
});

describe('what is not run', async () => {
  const commands = await allCommands();
  const parse = (line) => {
    const [name, command] = commands.findLast(([each]) => `${line} `.startsWith(`${each} `));
    return parseArguments(command, words(line.slice(name.length).replaceAll('"', "'")), name);
  };

  it('parses: the example in the help of each command, and each console block', () => {
    const shown = PAGES.flatMap((page) => blocksOf(page, 'console')).flatMap(
      (text) => text.match(/(?<=^tokensmith ).*/gm) ?? [],
    );
    for (const line of [...shown, ...commands.flatMap(([, { examples }]) => examples)])
      expect(() => parse(line), line).not.toThrow();
  });

  it('exists: each link, and each function that the library page names', () => {
    for (const page of PAGES) {
      for (const [, file, anchor] of textOf(page).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)) {
        const headings = textOf(file ? join(dirname(page), file) : page).match(/(?<=^#+ ).*/gm);
        if (anchor)
          expect(
            headings.map((heading) => heading.toLowerCase().replaceAll(' ', '-')),
            page,
          ).toContain(anchor);
      }
    }
    const named = textOf('docs/library.md')
      .split('| Area')[1]
      .match(/(?<=`)\w+(?=`)/g);
    expect(named.filter((name) => !(name in library))).toEqual([]);
  });
});

// Markdown drops a cell past the header's without a word, and Prettier accepts it.
it('every row of a table has as many cells as its header', () => {
  for (const page of PAGES) {
    for (const table of textOf(page).match(/(?:^\|.*\n)+/gm) ?? []) {
      const rows = table.trim().split('\n');
      for (const row of rows) expect(row.split(/(?<!\\)\|/).length, row).toBe(rows[0].split('|').length);
    }
  }
});
