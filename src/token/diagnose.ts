import { accessSync, constants, existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { listReaders } from '../card/readers.js';
import { isTokensmithError } from '../errors.js';
import { readTextFile } from '../formats/files.js';
import { counted, quoted } from '../formats/text.js';
import { findModule, installAdvice, KNOWN_MODULES, namesSoftHsm } from './module-paths.js';
import { Pkcs11Module } from './module.js';
import { probeCards, readSlots, type TokenInfo } from './slots.js';

export interface Check {
  subject: string;
  /** A `warning` limits what can be done; a `problem` stops tokensmith from working as asked. */
  status: 'ok' | 'warning' | 'problem';
  detail: string;
  cure?: string | undefined;
}

const PRIVATE_STORE = 'Make a store of your own: eval "$(tokensmith softhsm DIR)"';

/** Looks at the modules and their tokens, and never logs in. */
export async function diagnoseTokens(module: string | undefined = process.env['TOKENSMITH_MODULE']): Promise<Check[]> {
  const checks = module ? await checkModule(module, 'problem') : await checkKnownModules();
  if (!module && !checks.some(({ subject, status }) => subject.startsWith('module') && status === 'ok')) {
    checks.push({
      subject: 'modules',
      status: 'problem',
      detail: 'no PKCS#11 module works',
      cure: 'Mend one of those above, or name another with --module.',
    });
  }
  return checks;
}

/** Readers matter only for cards, so their absence is never a problem. */
export async function diagnoseReaders(): Promise<Check[]> {
  try {
    const checks = (await listReaders()).map(({ number, name, card }): Check => ({
      subject: `reader ${number}`,
      status: 'ok',
      detail: `${name}; card ${card}`,
    }));
    return checks.length > 0
      ? checks
      : [
          {
            subject: 'readers',
            status: 'warning',
            detail: 'none was found',
            cure: 'For a card, plug it in and install libccid.',
          },
        ];
  } catch (error) {
    if (!isTokensmithError(error)) throw error;
    return [
      { subject: 'readers', status: 'warning', detail: `${error.message}; only cards need it`, cure: error.hint },
    ];
  }
}

async function checkKnownModules(): Promise<Check[]> {
  const checks: Check[] = [];
  for (const name of KNOWN_MODULES) {
    const path = findModule(name);
    if (path) checks.push(...(await checkModule(path, 'warning')));
    else {
      checks.push({
        subject: `module ${name}`,
        status: 'warning',
        detail: `not installed; it is needed for ${name === 'opensc' ? 'smart cards and Nitrokeys' : 'software tokens'}`,
        cure: `${installAdvice(name)}.`,
      });
    }
  }
  return checks;
}

async function checkModule(name: string, severity: Check['status']): Promise<Check[]> {
  const store = namesSoftHsm(name) ? [checkSoftHsmStore()] : [];
  try {
    const module = Pkcs11Module.open(name);
    try {
      const unprobed: Check[] = [];
      await probeCards(module, (detail) => unprobed.push({ subject: 'card', status: 'warning', detail }));
      const tokens = readSlots(module)
        .map(({ info }) => info)
        .filter(({ initialized }) => initialized);
      return [
        {
          subject: `module ${module.path}`,
          status: 'ok',
          detail: `${module.description}; ${counted(tokens.length, 'token')}`,
        },
        ...store,
        ...unprobed,
        ...tokens.map(diagnoseToken),
      ];
    } finally {
      module.close();
    }
  } catch (error) {
    if (!isTokensmithError(error)) throw error;
    return [{ subject: `module ${name}`, status: severity, detail: error.message, cure: error.hint }, ...store];
  }
}

function diagnoseToken({ label, serial, userPin, soPin }: TokenInfo): Check {
  const subject = `token ${quoted(label)}`;
  const warning = (detail: string, cure: string): Check => ({
    subject,
    status: 'warning',
    detail: `serial ${serial}; ${detail}`,
    cure,
  });
  if (userPin === 'not-set') return warning('it has no user PIN', 'Finish it with `tokensmith token init`.');
  if (userPin === 'locked') return warning('its PIN is locked', 'Run `tokensmith pin unblock`.');
  if (soPin === 'locked')
    return warning('its SO PIN is locked for good', 'Back up or replace its keys while the user PIN works.');
  if (userPin === 'final-try' || soPin === 'final-try')
    return warning(
      `its ${userPin === 'final-try' ? 'PIN' : 'SO PIN'} has one try left`,
      'Be sure of it before you use it.',
    );
  return { subject, status: 'ok', detail: `serial ${serial}` };
}

function checkSoftHsmStore(): Check {
  const subject = 'SoftHSM2 store';
  const usual = [
    join(homedir(), '.config/softhsm2/softhsm2.conf'),
    '/etc/softhsm/softhsm2.conf',
    '/etc/softhsm2.conf',
    '/opt/homebrew/etc/softhsm/softhsm2.conf',
    '/usr/local/etc/softhsm/softhsm2.conf',
  ];
  const configuration = process.env['SOFTHSM2_CONF'] ?? usual.find((path) => existsSync(path));
  if (configuration === undefined)
    return { subject, status: 'warning', detail: 'no softhsm2.conf was found', cure: PRIVATE_STORE };
  try {
    const directory =
      /^\s*directories\.tokendir\s*=\s*([^#\n]*)/m.exec(readTextFile(configuration))?.[1]?.trim() ??
      '/var/lib/softhsm/tokens';
    accessSync(directory, constants.R_OK | constants.W_OK);
    return { subject, status: 'ok', detail: `${directory}, from ${configuration}` };
  } catch (error) {
    const detail = isTokensmithError(error)
      ? error.message
      : `the token directory in ${configuration} is missing or not writable`;
    return { subject, status: 'warning', detail, cure: PRIVATE_STORE };
  }
}
