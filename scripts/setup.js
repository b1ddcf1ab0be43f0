// Installs whatever `npm run demo`, `npm test` or `npm run bench` lacks, and says so first. It needs nothing but Node.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const purpose = process.argv[2];

const searchPath = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
const hasProgram = (name) => searchPath.some((directory) => existsSync(join(directory, name)));
const output = (program, ...args) => spawnSync(program, args, { encoding: 'utf8' }).stdout ?? '';

/** A need is met by its program or, where it has none, by its Debian package. */
const NEEDS = [
  { apt: 'softhsm2', brew: 'softhsm', program: 'softhsm2-util' },
  { apt: 'openssl', brew: 'openssl@3', program: 'openssl' },
  { apt: 'g++', program: 'g++' },
  { apt: 'make', program: 'make' },
  { apt: 'python3', brew: 'python', program: 'python3' },
  { apt: 'ca-certificates' },
  { apt: 'libpcsclite-dev' },
  { apt: 'pcscd', tests: true },
  { apt: 'vsmartcard-vpcd', tests: true },
  { apt: 'opensc', brew: 'opensc', program: 'pkcs11-tool', tests: true },
  { apt: 'gnutls-bin', brew: 'gnutls', program: 'p11tool', tests: true },
  { apt: 'libengine-pkcs11-openssl', brew: 'libp11', tests: true },
  { apt: 'libnss3-tools', brew: 'nss', program: 'certutil', tests: true },
  { apt: 'openssh-client', program: 'ssh-keygen', tests: true },
  { apt: 'easy-rsa', brew: 'easy-rsa', tests: true },
  { apt: 'iproute2', program: 'ip', tests: true },
  { apt: 'time', brew: 'gnu-time', bench: true },
].filter(({ tests, bench }) => purpose === 'bench' || (purpose === 'test' ? !bench : !tests && !bench));

function fail(message) {
  console.error(`setup: ${message}`);
  process.exit(1);
}

function run(program, ...args) {
  console.error(`setup: running ${program} ${args.join(' ')}`);
  return spawnSync(program, args, { cwd: root, stdio: ['inherit', 2, 2] }).status === 0;
}

function installWithApt(needs) {
  const isInstalled = (name) => output('dpkg-query', '-W', '-f=${Status}', name).includes('ok installed');
  const names = needs.map(({ apt }) => apt).filter((name) => !isInstalled(name));
  if (names.length === 0) return false;
  console.error(`setup: these system packages are missing and will be installed with apt: ${names.join(' ')}`);
  if (names.includes('vsmartcard-vpcd')) {
    console.error(
      "setup: vsmartcard-vpcd makes the system's pcscd listen on TCP port 35963 while it runs; see docs/development.md",
    );
  }
  const apt = [...(process.getuid() === 0 ? [] : ['sudo']), 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get'];
  // One unreachable source fails the update, although the packages may still be there.
  run(...apt, 'update', '-qq');
  if (!run(...apt, 'install', '-y', '-qq', '--no-install-recommends', ...names)) {
    fail(`could not install them. As root, run: apt-get install ${names.join(' ')}`);
  }
  return names.includes('libpcsclite-dev');
}

function installWithBrew(needs) {
  const names = needs.flatMap(({ brew }) => brew ?? []).filter((name) => !output('brew', 'list', '--versions', name));
  if (names.length === 0) return;
  console.error(`setup: these packages are missing and will be installed with Homebrew: ${names.join(' ')}`);
  if (!run('brew', 'install', ...names)) fail(`could not install them. Run: brew install ${names.join(' ')}`);
}

/** Returns whether the PC/SC headers are new, in which case the reader addon can now be built. */
function installSystemPackages() {
  const needs = NEEDS.filter(({ program }) => !program || !hasProgram(program));
  if (hasProgram('apt-get')) return installWithApt(needs);
  if (hasProgram('brew')) installWithBrew(needs);
  else if (needs.some(({ program }) => program)) {
    fail(
      `neither apt nor Homebrew is here. Install these yourself: ${needs.flatMap(({ program }) => program ?? []).join(', ')}`,
    );
  }
  return false;
}

function installNodePackages(force) {
  const stampFile = join(root, 'node_modules/.tokensmith-setup');
  const lock = readFileSync(join(root, 'package-lock.json'));
  const stamp = createHash('sha256').update(lock).update(process.versions.modules).digest('hex');
  if (!force && existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return false;
  console.error('setup: installing the npm packages; compiling SQLite can take two minutes');
  process.env.JOBS ??= 'max';
  if (!run('npm', 'ci', '--include=dev')) fail('npm ci failed; its output is above');
  writeFileSync(stampFile, stamp);
  return true;
}

// `npm ci` builds too, through the prepare script.
const isBuilt = installNodePackages(installSystemPackages());
if (!isBuilt && !run('npm', 'run', '--silent', 'build')) fail('the build failed; its output is above');
