/** An OpenSC `.profile`, as the content that a YAML profile would have. */
import { isTokensmithError } from '../../errors.js';
import { readTextFile } from '../../formats/files.js';
import { parseHex } from '../../formats/hex.js';
import { quoted, suggestion } from '../../formats/text.js';
import { CARD_FILES } from '../../token/record/model.js';
import { type Block, parseStatements, profileError, type Setting, type Statement } from './syntax.js';

export interface ConvertedProfile {
  content: object;
  /** The names of its `option` blocks. */
  options: string[];
  /** Its settings that have no meaning on a PKCS#11 token, each named once. */
  ignored: string[];
}

const MAX_BYTES = 1024 * 1024;
const MAX_MACRO_DEPTH = 16;

/** Maps, because a profile's words must not find what every object inherits. */
const PINS = new Map(
  Object.entries({
    pin: 'user',
    'user-pin': 'user',
    puk: 'puk',
    'user-puk': 'puk',
    sopin: 'so',
    'so-pin': 'so',
    sopuk: 'soPuk',
    'so-puk': 'soPuk',
  }),
);
const PIN_NUMBERS = new Map(
  Object.entries({ 'min-length': 'minLength', 'max-length': 'maxLength', attempts: 'attempts' }),
);
const PKCS15_FLAGS = new Map(
  Object.entries({
    'direct-certificates': 'directCertificates',
    'encode-df-length': 'encodeDfLength',
    'do-last-update': 'lastUpdate',
  }),
);
const DIRECTORY_FILES = new Map(CARD_FILES.map((name) => [`pkcs15-${name.toLowerCase()}`, name]));

/** What OpenSC knows in each block beyond what is converted below. Any other word is a typo. */
const CARD_ONLY = {
  cardinfo: 'driver pin-encoding pin-pad-char pin-domains keep-public-key key',
  pin: 'file offset encoding reference auth-id stored-length max-unlocks flags',
  pkcs15: 'minidriver-support-style',
  file: 'type path file-id structure size record-length aid acl profile-extension exclusive-aid content prop-attr',
};

type Section = Record<string, string>;

class Conversion {
  readonly options = new Set<string>();
  readonly ignored = new Set<string>();
  readonly token: Section = {};
  readonly pkcs15: Section = {};
  readonly files: Section = {};
  readonly pinDefaults: Section = {};
  readonly pins: Record<string, Section> = { user: {}, puk: {}, so: {}, soPuk: {} };
  private readonly macros = new Map<string, string[]>();

  constructor(
    private readonly source: string,
    private readonly chosen: readonly string[],
  ) {}

  readRoot(statements: readonly Statement[]): void {
    for (const statement of statements) {
      const block = this.expect(statement, 'option macros cardinfo pkcs15 pin filesystem', 'members');
      const { keyword, name = '', members } = block;
      if (keyword === 'option') {
        if (name !== 'default') this.options.add(name);
        if (name === 'default' || this.chosen.includes(name)) this.readRoot(members);
      } else if (keyword === 'pin') this.readPin(block);
      else if (keyword === 'filesystem') this.readFile(block);
      else if (keyword === 'cardinfo') this.readCardInfo(block);
      else if (keyword === 'pkcs15') this.readPkcs15(block);
      else for (const macro of members) if ('values' in macro) this.macros.set(macro.keyword, macro.values);
    }
  }

  private readCardInfo({ members }: Block): void {
    for (const setting of this.settings(members, 'label manufacturer min-pin-length max-pin-length', 'cardinfo')) {
      if (setting.keyword.endsWith('length'))
        this.setNumber(this.pinDefaults, `${setting.keyword.slice(0, 3)}Length`, setting);
      else this.token[setting.keyword] = this.value(setting);
    }
  }

  private readPkcs15({ members }: Block): void {
    for (const setting of this.settings(members, `${[...PKCS15_FLAGS.keys()].join(' ')} pkcs15-id-style`, 'pkcs15')) {
      const [flag, value] = [PKCS15_FLAGS.get(setting.keyword), this.value(setting).toLowerCase()];
      const choices = flag ? ['yes', 'no', 'true', 'false', 'on', 'off'] : ['mozilla', 'rfc2459', 'native'];
      if (!choices.includes(value))
        throw this.error(setting, `${setting.keyword} cannot be ${quoted(value)}`, suggestion(value, choices));
      if (flag) this.pkcs15[flag] = String(choices.indexOf(value) % 2 === 0);
      else this.pkcs15['idStyle'] = value;
    }
  }

  private readPin(block: Block): void {
    const name = block.name?.toLowerCase() ?? '';
    const rule = this.pins[PINS.get(name) ?? ''];
    if (!rule) throw this.error(block, `there is no PIN ${quoted(name)}`, suggestion(name, [...PINS.keys()]));
    for (const setting of this.settings(block.members, [...PIN_NUMBERS.keys()].join(' '), 'pin'))
      this.setNumber(rule, PIN_NUMBERS.get(setting.keyword) ?? '', setting);
  }

  private readFile({ name = '', members }: Block): void {
    const isApplication = name.toLowerCase() === 'pkcs15-appdf';
    const directoryFile = DIRECTORY_FILES.get(name.toLowerCase());
    for (const member of members) {
      if ('members' in member) {
        this.expect(member, 'df ef bso template', 'members');
        if (member.keyword === 'template') this.ignored.add('file templates');
        else this.readFile(member);
        continue;
      }
      const { keyword } = this.expect(member, CARD_ONLY.file, 'values');
      if (keyword === 'file-id' && directoryFile) this.files[directoryFile] = this.hex(member, 2, 2);
      else if (keyword === 'file-id' && isApplication) this.pkcs15['directory'] = this.hex(member, 2, 2);
      else if (keyword === 'aid' && isApplication) this.pkcs15['aid'] = this.hex(member, 1, 16);
      else this.ignored.add(keyword === 'file-id' ? 'the IDs of other files' : `file ${keyword}`);
    }
  }

  /** The settings of a block that are converted. The others are noted as ignored. */
  private settings(members: readonly Statement[], converted: string, block: keyof typeof CARD_ONLY): Setting[] {
    return members.flatMap((member) => {
      if (!CARD_ONLY[block].split(' ').includes(member.keyword))
        return [this.expect(member, converted, 'values', CARD_ONLY[block])];
      this.ignored.add(`${block === 'pin' ? 'PIN' : block} ${member.keyword}`);
      return [];
    });
  }

  private expect(statement: Statement, keywords: string, shape: 'members'): Block;
  private expect(statement: Statement, keywords: string, shape: 'values', others?: string): Setting;
  private expect(statement: Statement, keywords: string, shape: 'members' | 'values', others = ''): Statement {
    const { keyword } = statement;
    if (!keywords.split(' ').includes(keyword)) {
      const known = `${keywords} ${others}`.trim().split(' ');
      throw this.error(statement, `unknown keyword ${quoted(keyword)}`, suggestion(keyword, known));
    }
    if (shape in statement) return statement;
    throw this.error(statement, `${keyword} needs ${shape === 'members' ? 'a block in { }' : '"= value;"'}`);
  }

  private value(setting: Setting): string {
    let [value = ''] = setting.values;
    for (let depth = 0; value.startsWith('$'); depth++) {
      const [expansion] = this.macros.get(value.slice(1).toLowerCase()) ?? [];
      if (expansion === undefined) throw this.error(setting, `the macro ${quoted(value)} is not defined`);
      if (depth === MAX_MACRO_DEPTH) throw this.error(setting, `the macro ${quoted(value)} refers to itself`);
      value = expansion;
    }
    return value;
  }

  /** OpenSC's profiles write 0 for a limit that does not apply. */
  private setNumber(section: Section, field: string, setting: Setting): void {
    const value = this.value(setting);
    const [, hex, octal, decimal] = /^(?:0?x([\da-f]+)|0([0-7]+)|(\d+))$/i.exec(value) ?? [];
    const number = hex ? parseInt(hex, 16) : octal ? parseInt(octal, 8) : Number(decimal);
    if (!(number <= 255))
      throw this.error(setting, `${setting.keyword} must be a number up to 255, not ${quoted(value)}`);
    if (number > 0) section[field] = String(number);
  }

  private hex(setting: Setting, min: number, max: number): string {
    try {
      const bytes = parseHex(this.value(setting), setting.keyword);
      if (bytes.length >= min && bytes.length <= max) return bytes.toString('hex');
    } catch (error) {
      throw isTokensmithError(error, 'INVALID_INPUT') ? this.error(setting, error.message, error.hint) : error;
    }
    throw this.error(setting, `${setting.keyword} must have ${min === max ? '' : 'at most '}${max} bytes`);
  }

  private error({ line }: Statement, problem: string, hint?: string): Error {
    return profileError(this.source, line, problem, hint);
  }
}

/** Reads a profile with the chosen options. As in OpenSC, it lies on top of the `pkcs15` profile. */
export function convertOpenScProfile(source: string, chosen: readonly string[]): ConvertedProfile {
  const conversion = new Conversion(source, chosen);
  const text = readTextFile(source, MAX_BYTES);
  if (text.trim() === '') throw profileError(source, 1, 'the file is empty');
  conversion.readRoot(parseStatements(text, source));
  const { token, pkcs15, files, pinDefaults, pins, options, ignored } = conversion;
  const ruleOf = (name: string, own: Section): Section => {
    const rule = { ...pinDefaults, ...own };
    // The card's general limits give way where they would leave no PIN possible.
    if (Number(rule['minLength']) > Number(rule['maxLength'])) {
      ignored.add(`the contradictory lengths of the ${name} PIN`);
      if (own['maxLength'] === undefined) delete rule['maxLength'];
      else delete rule['minLength'];
    }
    return rule;
  };
  const rules = Object.fromEntries(Object.entries(pins).map(([name, own]) => [name, ruleOf(name, own)]));
  // A label is plain text here, never a variable.
  const escaped = Object.entries(token).map(([key, text]) => [key, text.replaceAll('${', () => '$${')] as const);
  return {
    content: {
      extends: 'pkcs15',
      token: Object.fromEntries(escaped),
      pins: { ...rules, ...(chosen.includes('onepin') && { so: 'none' }) },
      pkcs15: { ...pkcs15, files },
    },
    options: [...options],
    ignored: [...ignored].sort(),
  };
}
