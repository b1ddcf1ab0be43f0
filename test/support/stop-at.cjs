// Loaded before the command. At the write that STOP_AT counts, the process dies; with STOP_BY=ENOSPC the disk is full.
const fs = require('node:fs');
const Database = require('better-sqlite3');
const { PKCS11 } = require('pkcs11js');

const { STOP_AT, STOP_BY = 'SIGKILL' } = process.env;
const isSignal = STOP_BY.startsWith('SIG');
let count = 0;

function stopBefore(owner, names, code, isWrite = () => true) {
  for (const name of names) {
    const real = owner[name];
    owner[name] = function (...args) {
      if (!isWrite(this, ...args) || ++count !== Number(STOP_AT)) return real.apply(this, args);
      fs.writeSync(2, `stopped at ${name}\n`);
      if (isSignal) process.kill(process.pid, STOP_BY);
      throw Object.assign(new Error(code), { code });
    };
  }
}

stopBefore(fs, ['writeFileSync'], STOP_BY, (_, file) => typeof file === 'number');
// A link that fails is tried again as a rename.
stopBefore(fs, isSignal ? ['linkSync', 'renameSync'] : ['renameSync'], STOP_BY, (_, from) => from.endsWith('.tmp'));
const statement = Object.getPrototypeOf(new Database(':memory:').prepare('SELECT 1'));
const commits = ({ source, database }) =>
  source === 'COMMIT' || (!database.inTransaction && /^(DELETE|INSERT|UPDATE)/.test(source));
stopBefore(statement, ['run'], 'SQLITE_FULL', commits);
if (isSignal) {
  const writes = [
    'InitToken',
    'InitPIN',
    'SetPIN',
    'CreateObject',
    'DestroyObject',
    'SetAttributeValue',
    'GenerateKeyPair',
  ];
  stopBefore(
    PKCS11.prototype,
    writes.map((name) => `C_${name}`),
  );
}
