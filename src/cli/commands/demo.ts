import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describeCa } from '../../ca/describe.js';
import { issueCertificate } from '../../ca/issue.js';
import { TokensmithError } from '../../errors.js';
import { fileError, makeDirectory, writeFileAtomically } from '../../formats/files.js';
import { packagePath } from '../../formats/package-files.js';
import { applyProfile } from '../../profile/apply.js';
import { loadProfile } from '../../profile/load.js';
import { requireModule } from '../../token/module-paths.js';
import { createPrivateSoftHsm } from '../../token/private-softhsm.js';
import { defineCommand } from '../command.js';
import { day, shellWord } from '../output.js';
import { changeLines } from './profile/views.js';

/** They protect nothing: the demo prints them. */
const SECRETS = { pin: '123456', soPin: '3537363231383830' };
const MARKER = '.tokensmith-demo';
const HOST = 'www.example.org';

/** The demo overwrites its own files, so it takes only a directory that is empty or was its own. */
function claim(dir: string): void {
  makeDirectory(dir);
  if (existsSync(join(dir, MARKER))) return;
  if (readdirSync(dir).length > 0) {
    throw new TokensmithError('OUTPUT_EXISTS', `${dir} is not empty, and is not from an earlier demo`, {
      hint: 'Name a new directory.',
    });
  }
  writeFileAtomically(join(dir, MARKER), '');
}

function openssl(dir: string, line: string): string {
  const { status, stdout, stderr, error } = spawnSync('openssl', line.split(' '), { cwd: dir, encoding: 'utf8' });
  if (status === 0) return stdout.trim();
  throw new TokensmithError('NOT_SUPPORTED', `\`openssl ${line}\` failed: ${error?.message ?? stderr}`, {
    hint: 'The demo needs OpenSSL, to make a request and to check the result. Install the openssl package.',
  });
}

export default defineCommand({
  description:
    'It makes a root CA on one token and an issuing CA on another, and certifies a request from OpenSSL. Your own tokens are not touched.',
  positionals: { dir: { describe: 'Where everything goes (default: tokensmith-demo)', optional: true } },
  examples: ['demo'],
  async run({ dir = 'tokensmith-demo' }, context) {
    const access = { ...SECRETS, ...context.interaction, module: requireModule('softhsm2') };
    claim(dir);
    process.env['SOFTHSM2_CONF'] = createPrivateSoftHsm(join(dir, 'softhsm'));
    try {
      cpSync(packagePath('ca', 'two-tier'), dir, { recursive: true, force: false });
    } catch (error) {
      throw fileError(error, 'write', dir);
    }
    const text: string[] = [];
    for (const name of ['root.yaml', 'issuing.yaml']) {
      const { changes } = await applyProfile(loadProfile(join(dir, name)), { ...access, caPin: SECRETS.pin });
      text.push(
        `$ tokensmith apply ${name}`,
        ...(changes.length > 0 ? changes.flatMap(changeLines) : ['  nothing to do']),
      );
    }

    const request = `req -new -nodes -newkey rsa:2048 -keyout www.key -out www.csr -subj /CN=${HOST}`;
    openssl(dir, request);
    const ca = join(dir, 'pki/issuing');
    const files = { request: join(dir, 'www.csr'), out: join(dir, 'www.pem'), force: true };
    const leaf = await issueCertificate({ ...access, ...files, ca, template: 'server' });
    const verification = 'verify -x509_strict -CAfile pki/root/ca.pem -untrusted pki/issuing/ca.pem www.pem';
    const chain = [...(await describeCa({ ca })).chain.toReversed(), leaf].map(({ subject, serial, notAfter }) => ({
      subject,
      serial,
      notAfter,
    }));
    text.push(
      `$ openssl ${request}`,
      '$ tokensmith ca issue --ca pki/issuing --template server www.csr --out www.pem',
      `$ openssl ${verification}`,
      `  ${openssl(dir, verification)}`,
      '',
      'The chain. Both CA keys are on tokens, and cannot leave them:',
      ...chain.map(
        ({ subject, notAfter }, depth) =>
          `  ${'   '.repeat(Math.max(0, depth - 1))}${depth ? '└─ ' : ''}${subject}, until ${day(notAfter)}`,
      ),
      '',
      'Try next (in a clone, `npm link` puts tokensmith on your PATH):',
      `  cd ${shellWord(dir)} && eval "$(tokensmith softhsm softhsm)"`,
      `  export TOKENSMITH_PIN=${SECRETS.pin} TOKENSMITH_CA_PIN=${SECRETS.pin} TOKENSMITH_SO_PIN=${SECRETS.soPin}`,
      '  tokensmith plan alice.yaml',
      '  tokensmith apply alice.yaml',
      '  tokensmith token show --token alice',
      '  tokensmith ca list --ca pki/issuing',
    );
    return { json: { dir, chain, certificate: files.out, softhsm: process.env['SOFTHSM2_CONF'] }, text };
  },
});
