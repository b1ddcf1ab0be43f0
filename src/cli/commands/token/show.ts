import { describeToken } from '../../../token/contents.js';
import { withToken } from '../../../token/token.js';
import { defineCommand } from '../../command.js';
import { tokenAccess, tokenOptions } from '../../options.js';
import { day, indented, table } from '../../output.js';
import { dkekLine } from './views.js';

function listing(title: string, rows: string[][]): string[] {
  return rows.length === 0 ? [] : ['', `${title}:`, ...indented(table(rows))];
}

export default defineCommand({
  description: 'Private keys and private data are listed too when the PIN is given.',
  options: tokenOptions,
  examples: ['token show --token root', 'token show --token root --pin env:PIN'],
  async run(args, context) {
    const contents = await withToken(tokenAccess(args, context), describeToken);
    const { token, complete, keys, publicKeys, certificates, data } = contents;
    const mechanisms = contents.mechanisms.map((name) => name.replace('CKM_', '')).join(' ');
    const text = [
      ...table([
        ['Label', token.label],
        ['Serial', token.serial],
        ['Device', `${token.model}, by ${token.manufacturer} (${token.device})`],
        ['Module', token.module],
        [
          'PIN',
          `${token.userPin}; ${token.minPinLength} to ${token.maxPinLength} characters${token.pinPad ? '; PIN pad' : ''}`,
        ],
        ['SO PIN', token.soPin],
        ...(token.dkek ? [['DKEK', dkekLine(token.dkek)]] : []),
        ...(contents.finalized ? [['Finalized', 'yes']] : []),
        ['URI', token.uri],
      ]),
      ...listing(
        'Keys',
        keys.map(({ label, type, id, usage }) => [label, type, id, usage.join(',')]),
      ),
      ...listing(
        'Public keys',
        publicKeys.map(({ label, type, id }) => [label, type, id]),
      ),
      ...listing(
        'Certificates',
        certificates.map(({ label, subject, notAfter }) => [label, subject, `until ${day(notAfter)}`]),
      ),
      ...listing(
        'Data',
        data.map(({ label, application, size }) => [label, application, `${size} bytes`]),
      ),
      ...listing(
        'Mechanisms',
        (mechanisms.match(/\S.{0,95}(?= |$)/g) ?? []).map((line) => [line]),
      ),
      ...(complete ? [] : ['', 'Give the PIN to see private keys and private data too.']),
    ];
    return { json: contents, text };
  },
});
