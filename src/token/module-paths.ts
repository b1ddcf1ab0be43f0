import { existsSync } from 'node:fs';
import { TokensmithError } from '../errors.js';

export const KNOWN_MODULES = ['softhsm2', 'opensc'] as const;
export type KnownModule = (typeof KNOWN_MODULES)[number];

const MULTIARCH: Record<string, string> = {
  x64: 'x86_64-linux-gnu',
  arm64: 'aarch64-linux-gnu',
  arm: 'arm-linux-gnueabihf',
  ia32: 'i386-linux-gnu',
  ppc64: 'powerpc64le-linux-gnu',
  riscv64: 'riscv64-linux-gnu',
  s390x: 's390x-linux-gnu',
};

/** Where packages and installers put a module, most likely first. */
export function usualPlaces(
  module: KnownModule,
  platform: string = process.platform,
  arch: string = process.arch,
): string[] {
  if (platform === 'win32') {
    const programs = process.env['ProgramFiles'] ?? 'C:\\Program Files';
    const softhsm = `SoftHSM2\\lib\\softhsm2${arch === 'ia32' ? '' : '-x64'}.dll`;
    return module === 'softhsm2'
      ? [`C:\\${softhsm}`, `${programs}\\${softhsm}`]
      : [`${programs}\\OpenSC Project\\OpenSC\\pkcs11\\opensc-pkcs11.dll`, 'C:\\Windows\\System32\\opensc-pkcs11.dll'];
  }
  const directories =
    platform === 'darwin'
      ? ['/opt/homebrew/lib', '/usr/local/lib', '/opt/local/lib', '/Library/OpenSC/lib']
      : [`/usr/lib/${MULTIARCH[arch] ?? `${arch}-linux-gnu`}`, '/usr/lib64', '/usr/lib', '/usr/local/lib'];
  const files =
    module === 'softhsm2'
      ? ['softhsm/libsofthsm2.so', 'pkcs11/libsofthsm2.so']
      : ['opensc-pkcs11.so', 'pkcs11/opensc-pkcs11.so'];
  return directories.flatMap((directory) => files.map((file) => `${directory}/${file}`));
}

export function findModule(module: KnownModule): string | undefined {
  return usualPlaces(module).find((path) => existsSync(path));
}

/** The installed ones among SoftHSM2 and OpenSC. */
export function findModules(): string[] {
  return KNOWN_MODULES.flatMap((module) => findModule(module) ?? []);
}

/** `softhsm2` and `opensc`, as short names and as RFC 7512's `module-name`. */
export function knownModuleNamed(name: string): KnownModule | undefined {
  if (/^(?:lib)?softhsm2?$/i.test(name)) return 'softhsm2';
  return /^opensc(?:-pkcs11)?$/i.test(name) ? 'opensc' : undefined;
}

export function requireModule(module: KnownModule): string {
  const path = findModule(module);
  if (path !== undefined) return path;
  throw new TokensmithError('MODULE_NOT_FOUND', `The PKCS#11 module ${module} is not installed`, {
    hint: `${installAdvice(module)}.`,
  });
}

export function installAdvice(module: KnownModule): string {
  if (process.platform === 'win32') return `Install ${module === 'opensc' ? 'OpenSC' : 'SoftHSM2'} for Windows`;
  if (process.platform === 'darwin') return `Run \`brew install ${module === 'opensc' ? module : 'softhsm'}\``;
  return `Install the ${module} package (\`sudo apt install ${module}\`)`;
}

export function namesSoftHsm(module: string | undefined): boolean {
  return /softhsm[^\\/]*$/i.test(module ?? '');
}
