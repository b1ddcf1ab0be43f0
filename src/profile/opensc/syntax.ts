/** The syntax of OpenSC's configuration files: `keyword name { key = value, value; }`. */
import { TokensmithError } from '../../errors.js';
import { quoted } from '../../formats/text.js';

export interface Setting {
  /** In lower case, as OpenSC ignores case in keywords. */
  keyword: string;
  line: number;
  values: string[];
}

export interface Block {
  keyword: string;
  line: number;
  name: string | undefined;
  members: Statement[];
}

export type Statement = Setting | Block;

interface Lexeme {
  /** `word` also covers a quoted string. */
  kind: 'word' | '{' | '}' | '=' | ',' | ';' | 'end';
  text: string;
  line: number;
}

/** OpenSC's own profiles nest six deep. */
const MAX_DEPTH = 32;
/** As in OpenSC, only `;`, `,` and white space end a word, so `READ=NONE` is one. */
const LEXEME = /\s+|#.*|"([^"\n]*)("?)|([{}=,;])|[^\s;,]+/gy;

export function profileError(source: string, line: number, problem: string, hint?: string): TokensmithError {
  return new TokensmithError('PROFILE_INVALID', `${source}:${line}: ${problem}`, { hint });
}

function lexemesOf(text: string, source: string): Lexeme[] {
  const lexemes: Lexeme[] = [];
  let line = 1;
  for (const [whole, inQuotes, closingQuote, mark] of text.matchAll(LEXEME)) {
    if (closingQuote === '') throw profileError(source, line, 'a quoted text has no closing quote');
    if (mark) lexemes.push({ kind: mark as Lexeme['kind'], text: mark, line });
    else if (/^\s/.test(whole)) line += whole.split('\n').length - 1;
    else if (!whole.startsWith('#')) lexemes.push({ kind: 'word', text: inQuotes ?? whole, line });
  }
  return lexemes;
}

export function parseStatements(text: string, source: string): Statement[] {
  const lexemes = lexemesOf(text, source);
  const end: Lexeme = { kind: 'end', text: '', line: lexemes.at(-1)?.line ?? 1 };
  let position = 0;
  const peek = (): Lexeme => lexemes[position] ?? end;
  const accept = (kind: Lexeme['kind']): Lexeme | undefined => (peek().kind === kind ? lexemes[position++] : undefined);
  const unexpected = (wanted: string): never => {
    const { kind, text: found, line } = peek();
    const problem = `${wanted} belongs here, not ${kind === 'end' ? 'the end of the file' : quoted(found)}`;
    throw profileError(source, line, problem, 'Write "key = value;", with a space before the "=", or "block { … }".');
  };

  const readValues = (): string[] => {
    const values = [(accept('word') ?? unexpected('a value')).text];
    while (accept(',') && peek().kind === 'word') values.push(accept('word')?.text ?? '');
    // OpenSC forgives a missing semicolon, and some of its own profiles lack one.
    if (peek().kind === 'word' && peek().line === lexemes[position - 1]?.line) unexpected('a "," or ";"');
    return values;
  };

  const readMembers = (depth: number): Statement[] => {
    if (depth > MAX_DEPTH) throw profileError(source, peek().line, `blocks are nested more than ${MAX_DEPTH} deep`);
    const members: Statement[] = [];
    while (peek().kind !== (depth === 0 ? 'end' : '}')) {
      if (accept(';')) continue;
      const { text: word, line } = accept('word') ?? unexpected(depth === 0 ? 'a keyword' : 'a keyword or "}"');
      const keyword = word.toLowerCase();
      if (accept('=')) {
        members.push({ keyword, line, values: readValues() });
        continue;
      }
      const name = accept('word')?.text;
      if (!accept('{')) unexpected(`after ${quoted(word)}, a "=" or "{"`);
      members.push({ keyword, line, name, members: readMembers(depth + 1) });
      accept('}');
    }
    return members;
  };
  return readMembers(0);
}
