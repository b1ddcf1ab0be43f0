#!/usr/bin/env node
// Starts the bundled command from V8's code cache, which halves the time to start. Another Node just ignores the cache.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

const filename = join(__dirname, 'bundle.cjs');
const cacheFile = join(__dirname, 'bundle.cache');

function load(cachedData) {
  const script = new Script(readFileSync(filename).toString('latin1'), { filename, cachedData });
  const program = { exports: {} };
  // Code in a Script cannot call import() by itself.
  script.runInThisContext()(program, require, filename, (url) => import(url));
  return { script, program: program.exports };
}

if (require.main === module) {
  let cachedData;
  try {
    cachedData = readFileSync(cacheFile);
  } catch {
    // It only saves time.
  }
  load(cachedData).program.main();
} else module.exports = { load, cacheFile };
