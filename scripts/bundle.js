// Bundles the command with its JavaScript dependencies, which starts several times faster than loading them file by file.
import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const outdir = join(root, 'dist/bin');

const WRITE_CACHE = `
  const { load, cacheFile } = require(process.argv[1]);
  const { script, program } = load();
  program.warmUp().then(() => require('node:fs').writeFileSync(cacheFile, script.createCachedData()));
`;

export async function bundle() {
  rmSync(outdir, { recursive: true, force: true });
  const { metafile, outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ['src/cli/tokensmith.ts'],
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    minifyWhitespace: true,
    minifySyntax: true,
    supported: { 'dynamic-import': false },
    lineLimit: 200,
    external: ['pkcs11js', 'better-sqlite3', 'pcsclite', 'node-forge'],
    define: { 'import.meta.url': 'bundleUrl', 'globalThis.importFromBundle': 'importModule' },
    legalComments: 'none',
    metafile: true,
    logLevel: 'warning',
  });
  const code = outputFiles[0].text;
  const head =
    "(function (module, require, filename, importModule) { 'use strict'; const bundleUrl = require('node:url').pathToFileURL(filename).href;";
  if (/\P{ASCII}/u.test(code))
    throw new Error('The launcher reads the bundle as ASCII. Escape the character in its regular expression.');
  mkdirSync(outdir, { recursive: true });
  writeFileSync(join(outdir, 'bundle.cjs'), `${head}${code}\n})`);
  writeFileSync(join(outdir, 'package.json'), '{ "type": "commonjs" }\n');
  const launcher = join(outdir, 'tokensmith.js');
  copyFileSync(join(root, 'scripts/launcher.cjs'), launcher);
  chmodSync(launcher, 0o755);
  // In a process of its own, because V8 takes a cache only from a process with the same flags.
  spawnSync(process.execPath, ['--eval', WRITE_CACHE, launcher], { stdio: 'inherit' });
  writeFileSync(join(outdir, 'THIRD-PARTY-LICENSES.txt'), licencesOf(Object.keys(metafile.inputs)));
}

function licencesOf(inputs) {
  const packages = new Set(inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []));
  const notices = [...packages].sort().map((directory) => {
    const read = (file) => readFileSync(join(root, directory, file), 'utf8');
    const { name, version, license } = JSON.parse(read('package.json'));
    const files = readdirSync(join(root, directory)).filter((file) => /^licen[cs]e/i.test(file));
    return [`${name} ${version} (${license})`, ...files.map(read)].join('\n\n');
  });
  return notices.join(`\n${'-'.repeat(80)}\n`);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await bundle();
